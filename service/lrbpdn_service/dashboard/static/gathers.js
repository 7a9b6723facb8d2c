// A seismic job's gathers or sections, before and after, and the map of a stack.

import { explain, get, jobPath } from "./api.js";
import { card, fill, h, message } from "./dom.js";
import { count, counted, number } from "./format.js";
import { classMap, heatMaps } from "./heatmaps.js";

const STATES = [
  { letter: "l", name: "live", colour: "#2b6cb0" },
  { letter: "f", name: "filled in", colour: "#f2a93b" },
  { letter: "o", name: "outside", colour: null },
];

export function gathersCard(job, signal) {
  const body = h("div.pending");
  get(`${jobPath(job.id)}/gathers`, signal).then(
    ({ gathers, map }) => {
      body.className = "gathers";
      fill(
        body,
        map ? [drawnMap(map, signal)] : [],
        gathers.map((gather) => drawn(gather, map ? ofSection(gather, map) : ofGather(gather, job.result), signal)),
      );
    },
    (problem) => body.replaceWith(h("p.error", message(explain(problem)))),
  );
  return card("Before and after", null, body);
}

const numbered = ({ first, step }, place) => first + step * place;
const capital = (name) => name[0].toUpperCase() + name.slice(1);
const heading = (title, what) => h("p", h("strong", `${title}. `), h("span.muted", what));

function drawnMap({ axes, rows, live, filled, outside }, signal) {
  let cells = rows.map((row) => [...row].map((letter) => STATES.findIndex((state) => state.letter === letter)));
  const sides = axes.map((axis) => ({
    title: axis.name,
    ids: Array.from({ length: Math.ceil(axis.size / axis.stride) }, (_, cell) => numbered(axis, cell * axis.stride)),
  }));
  // The longer side lies across the page.
  if (cells.length > cells[0].length) {
    cells = cells[0].map((_, column) => cells.map((row) => row[column]));
    sides.reverse();
  }
  const each = axes.reduce((traces, axis) => traces * axis.stride, 1);
  const what =
    `${counted(live, "live trace")}, ${count(filled)} filled in` +
    (outside ? `, and ${count(outside)} outside the survey.` : ".") +
    (each > 1 ? ` A cell shows one of its ${count(each)} traces.` : "");
  const states = STATES.slice(0, outside ? 3 : 2);
  return h("div", heading("Map", what), classMap(cells, states, sides.at(-2), sides.at(-1), signal));
}

function ofGather({ kind, station, stations, before }, result) {
  const ruined = kind === "shot" && result.bad_shots?.includes(station);
  return {
    title: `${capital(kind)} ${station}`,
    across: { title: kind === "shot" ? "receiver" : "source", ids: stations },
    what: ruined ? "Noise had ruined it." : missingIn(before),
  };
}

function ofSection({ along, station, stations, before }, { axes }) {
  const line = axes[1 - along];
  return {
    title: line ? `${capital(line.name)} ${numbered(line, station)}` : "Section",
    across: { title: axes[along].name, ids: stations.map((place) => numbered(axes[along], place)) },
    what: missingIn(before),
  };
}

function missingIn(traces) {
  const missing = traces.filter((trace) => !trace).length;
  const some = missing === traces.length ? "All" : missing ? count(missing) : "None";
  return `${some} of these ${counted(traces.length, "trace")} ${missing === 1 ? "was" : "were"} missing.`;
}

function drawn({ times, unit, before, after }, { title, across, what }, signal) {
  const byTime = (traces) => times.map((_, sample) => traces.map((trace) => trace && unit * trace[sample]));
  const panels = [
    ["Recorded", byTime(before)],
    ["Filled in", byTime(after)],
  ];
  const down = { title: "time, s", ids: times.map((time) => number(time, 3)) };
  // Noise in what was recorded would wash the signal out.
  return h("div", heading(title, what), heatMaps(panels, down, across, signal, panels.slice(1)));
}
