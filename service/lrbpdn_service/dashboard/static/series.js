// The series of a filled table, with their gaps and bounds.

import { axis, chart, colour } from "./charts.js";
import { card, h } from "./dom.js";
import { counted, number, percent } from "./format.js";

export function seriesCard({ series, dated }, { options, result }, signal) {
  const all = result.columns.filter(({ kind }) => kind === "number" || kind === "whole").length;
  const note =
    `Dots were filled in. Each true value should lie within its bar ${percent(options.coverage ?? 0.9)} of the time.` +
    (series.length < all ? " These are the first few series." : "");
  const drawn = series.map((one) =>
    h("figure", h("figcaption", h("bdi", one.name)), chart("series", () => figure(one, dated), signal).element),
  );
  return card("Series", note, h("div.all-series", drawn));
}

function figure({ name, times, values, filled, lower, upper }, dated) {
  const x = dated ? times.map((seconds) => new Date(1000 * seconds).toISOString().slice(0, -1)) : times;
  const gaps = filled.flatMap((was, place) => (was ? [place] : []));
  const atGaps = (value) => gaps.map(value);
  const given = {
    x,
    y: values.map((value, place) => (filled[place] ? null : value)),
    mode: "lines+markers", // A reading between two gaps makes no line.
    line: { color: colour("accent"), width: 1.5 },
    marker: { size: 2.5 },
    hoverinfo: "x+y",
  };
  const bounds = (place) => (lower[place] === null ? "" : `, between ${number(lower[place])} and ${number(upper[place])}`);
  const guessed = {
    x: atGaps((place) => x[place]),
    y: atGaps((place) => values[place]),
    text: atGaps((place) => `filled in: ${number(values[place])}${bounds(place)}`),
    error_y: {
      symmetric: false,
      array: atGaps((place) => (upper[place] ?? values[place]) - values[place]),
      arrayminus: atGaps((place) => values[place] - (lower[place] ?? values[place])),
      color: colour("bounds"),
      thickness: 1.5,
      width: 4,
    },
    mode: "markers",
    marker: { color: colour("warn"), size: 4 },
    hoverinfo: "x+text",
  };
  return {
    data: [given, guessed],
    layout: { xaxis: axis("", { title: null, type: dated ? "date" : "linear", exponentformat: "none" }), yaxis: axis("", { title: null, nticks: 5 }) },
    label: `${name}: ${counted(times.length, "point")}, of which ${gaps.length} filled in.`,
  };
}
