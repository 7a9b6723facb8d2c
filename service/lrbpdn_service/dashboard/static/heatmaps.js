// Heat maps side by side on one colour scale, maps of classes, and the card that shows a job's matrix with them.

import { explain, get, jobPath } from "./api.js";
import { axis, chart, colour, literal } from "./charts.js";
import { card, fill, h, setMessage } from "./dom.js";
import { counted, number, percent } from "./format.js";

const SEQUENTIAL = ["#27306f", "#2b6cb0", "#3aa6b0", "#9bd69a", "#f7ef8a"];
const DIVERGING = ["#1d4f9c", "#7fb0dc", "#f7f5f0", "#eb9a72", "#a82328"];
const LONGEST_TICK = 10;

/** Leaves out the extreme 1% at each end, and is centred on zero where values swing about it. */
function colourScale(values) {
  const sorted = Float64Array.from(values.flat().filter((value) => value !== null)).sort();
  const [low, high] = [0.01, 0.99].map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
  const reach = Math.max(-low, high);
  if (Math.min(-low, high) > reach / 4) return { colours: DIVERGING, missing: "faint", low: -reach, high: reach };
  const pad = low === high ? Math.abs(low) / 2 || 1 : 0;
  return { colours: SEQUENTIAL, missing: "gap", low: low - pad, high: high + pad };
}

/** Cells are placed by position and only labelled by id, so plotly never takes an id for a number or a date. */
function idAxis({ title, ids }, reversed = false) {
  const step = Math.ceil(ids.length / 5);
  const tickvals = ids.map((_, place) => place).filter((place) => place % step === 0);
  const short = (text) => (text.length > LONGEST_TICK ? `${text.slice(0, 4)}…${text.slice(-5)}` : text);
  const ticktext = tickvals.map((place) => literal(short(String(ids[place]))));
  // Stated, since plotly finds no range for a map whose every cell is missing.
  const ends = [-0.5, ids.length - 0.5];
  return axis(title, { tickvals, ticktext, showgrid: false, ticks: "", range: reversed ? ends.reverse() : ends });
}

/**
 * `panels` is a list of [caption, values by row, null where missing]. `down` and `across` are {title, ids}.
 * The colours span the values of the panels in `scaledTo`.
 */
export function heatMaps(panels, down, across, signal, scaledTo = panels) {
  const { colours, missing, low, high } = colourScale(scaledTo.flatMap(([, values]) => values));
  const [downIds, acrossIds] = [down, across].map(({ title, ids }) => ids.map((id) => `${title} ${literal(id)}`));
  const gap = Math.max(down.ids.length, across.ids.length) <= 30 ? 1 : 0.001;
  const figures = panels.map(([caption, z]) => {
    const describe = (value, i, j) =>
      `${downIds[i]}<br>${acrossIds[j]}<br>${value === null ? "missing" : number(value)}`;
    const trace = {
      type: "heatmap",
      z,
      text: z.map((row, i) => row.map((value, j) => describe(value, i, j))),
      hoverinfo: "text",
      zmin: low,
      zmax: high,
      colorscale: colours.map((each, place) => [place / (colours.length - 1), each]),
      showscale: false,
      // With no gap at all, plotly sets a style attribute, which the page's policy refuses.
      xgap: gap,
      ygap: gap,
    };
    const figure = () => ({
      data: [trace],
      layout: { xaxis: idAxis(across), yaxis: idAxis(down, true), plot_bgcolor: colour(missing) },
      label: `${caption}: a heat map of ${down.ids.length} by ${across.ids.length} cells.`,
    });
    return h("figure", h("figcaption", caption), chart("heat", figure, signal).element);
  });
  const ramp = h("span.ramp");
  ramp.style.background = `linear-gradient(to right, ${colours.join(", ")})`;
  const scale = [h("span.low", number(low, 3)), ramp, number(high, 3)];
  return [h("div.heat-maps", figures), h("p.legend.muted", swatch(`var(--${missing})`), "missing", scale)];
}

function swatch(background) {
  const element = h("span.gap");
  element.style.background = background;
  return element;
}

/**
 * `cells` holds places in `classes`, which are {name, colour}; one with no colour is left blank.
 * A map of one row needs no `down`.
 */
export function classMap(cells, classes, down, across, signal) {
  const at = (side, place) => (side ? `${side.title} ${side.ids[place]}<br>` : "");
  const gap = across.ids.length <= 100 ? 1 : 0.001;
  const figure = () => ({
    data: [
      {
        type: "heatmap",
        z: cells,
        text: cells.map((row, i) => row.map((cell, j) => at(down, i) + at(across, j) + classes[cell].name)),
        hoverinfo: "text",
        zmin: 0,
        zmax: classes.length - 1,
        colorscale: classes.map((each, place) => [place / (classes.length - 1), each.colour ?? colour("gap")]),
        showscale: false,
        xgap: gap,
        ygap: gap,
      },
    ],
    layout: { xaxis: idAxis(across), yaxis: down ? idAxis(down, true) : { visible: false, fixedrange: true } },
    label: `A map of ${cells.length} by ${across.ids.length} cells: ${classes.map(({ name }) => name).join(", ")}.`,
  });
  const { element } = chart("heat", figure, signal);
  element.style.maxHeight = `${6.5 + 0.9 * cells.length}rem`;
  const legend = classes.map((each) => [swatch(each.colour ?? "var(--gap)"), each.name]);
  return [element, h("p.legend.muted", legend.flat())];
}

/** `onIds` is told the row and the column of a missing cell. */
export function matrixCard(job, onIds, signal) {
  const note = h("span", "Reading the matrix…");
  const body = h("div.pending");
  const element = card("Given and completed", note, body);
  get(`${jobPath(job.id)}/preview`, signal).then(
    (preview) => {
      const titles = job.result.options.transform === "midpoint_offset" ? ["source", "receiver"] : ["row", "column"];
      const [down, across] = [preview.rows, preview.cols].map((ids, side) => ({ title: titles[side], ids }));
      const panels = [
        ["Given", preview.given],
        ["Completed", preview.completed],
      ].filter(([, values]) => values);
      note.textContent = describe(preview, titles);
      const missing = Math.max(preview.given?.flat().indexOf(null) ?? 0, 0);
      onIds(preview.rows[Math.floor(missing / preview.cols.length)], preview.cols[missing % preview.cols.length]);
      body.className = "";
      // Scores are far below the counts that were given, and on their scale would all look alike.
      const scaledTo = job.result.options.objective === "ranking" ? panels.slice(-1) : panels;
      fill(body, heatMaps(panels, down, across, signal, scaledTo));
    },
    (problem) => {
      setMessage(note, explain(problem));
      body.remove();
    },
  );
  return element;
}

function describe({ rows, cols, shape, selection, part, given }, [row, column]) {
  const some = (ids, size, noun) =>
    ids.length === size
      ? `all ${counted(size, noun)}`
      : `the ${selection === "window" ? "middle" : "busiest"} ${ids.length} of ${counted(size, noun)}`;
  const order = selection === "busiest" ? ", with like beside like" : "";
  const which = `Shown are ${some(rows, shape[0], row)} and ${some(cols, shape[1], column)}${order}.`;
  const cells = given?.flat();
  const filled = cells
    ? `${percent(cells.filter((value) => value !== null).length / cells.length)} of these cells were given.`
    : "The upload is too large to read again for a picture.";
  return `${which} ${filled}${part === "real" ? " The colours show the real part." : ""}`;
}
