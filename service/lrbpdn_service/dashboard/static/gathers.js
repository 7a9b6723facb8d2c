// A seismic job's gathers, before and after.

import { explain, get, jobPath } from "./api.js";
import { card, fill, h, message } from "./dom.js";
import { count, counted, number } from "./format.js";
import { heatMaps } from "./heatmaps.js";

export function gathersCard(job, signal) {
  const body = h("div.pending");
  get(`${jobPath(job.id)}/gathers`, signal).then(
    ({ gathers }) => {
      body.className = "gathers";
      fill(
        body,
        gathers.map((gather) => drawn(gather, job.result, signal)),
      );
    },
    (problem) => body.replaceWith(h("p.error", message(explain(problem)))),
  );
  return card("Before and after", null, body);
}

function drawn({ kind, station, stations, times, unit, before, after }, result, signal) {
  const byTime = (traces) => times.map((_, sample) => traces.map((trace) => trace && unit * trace[sample]));
  const panels = [
    ["Recorded", byTime(before)],
    ["Filled in", byTime(after)],
  ];
  const down = { title: "time, s", ids: times.map((time) => number(time, 3)) };
  const across = { title: kind === "shot" ? "receiver" : "source", ids: stations };
  const missing = before.filter((trace) => !trace).length;
  const what =
    kind === "shot" && result.bad_shots?.includes(station)
      ? "Noise had ruined it."
      : `${missing === stations.length ? "All" : count(missing)} of these ${counted(stations.length, "trace")} were missing.`;
  const heading = h("p", h("strong", `${kind === "shot" ? "Shot" : "Receiver"} ${station}. `), h("span.muted", what));
  // Noise in what was recorded would wash the signal out.
  return h("div", heading, heatMaps(panels, down, across, signal, panels.slice(1)));
}
