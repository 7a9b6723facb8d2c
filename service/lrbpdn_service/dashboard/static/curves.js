// The charts of a solve: its Pareto curve, its search, its singular values and its frequency slices.

import { axis, chart, colour } from "./charts.js";
import { card, h } from "./dom.js";
import { counted, number } from "./format.js";

const MOST_POINTS = 400;

/** A log scale, where the values span so much that a linear one would hide most of them. */
function scale(values, span) {
  const least = Math.min(...values);
  const wide = least > 0 && Math.max(...values) > span * least;
  return wide ? { type: "log", dtick: 1, exponentformat: "e" } : { type: "linear" };
}

/** A card that appears with the first report that it is given. */
function growing(title, note, name, figure, signal) {
  let reports = [];
  const plot = chart(name, () => figure(reports), signal);
  const element = card(title, note, plot.element);
  element.hidden = true;
  return {
    element,
    add(report) {
      // A later attempt starts its count again, and its own curve.
      const again = report.iteration <= reports.findLast((other) => other.phase === report.phase)?.iteration;
      reports = again && !report.slices ? reports.filter((other) => other.phase !== report.phase) : reports;
      reports.push(report);
      element.hidden = false;
      plot.draw();
    },
  };
}

export function paretoCard(signal) {
  const note = "The misfit against τ at each step. The ringed point is the latest; grey ones are a search's fits.";
  return growing("Pareto curve", note, "pareto", pareto, signal);
}

/** A long solve is drawn by its first steps, its last, and an even share of the others. */
function thinned(reports) {
  const stride = Math.ceil(reports.length / MOST_POINTS);
  return reports.filter((_, place) => place < MOST_POINTS / 4 || place % stride === 0 || place === reports.length - 1);
}

function points(steps) {
  return {
    x: steps.map((step) => step.tau),
    y: steps.map((step) => step.misfit),
    text: steps.map((step) => `τ ${number(step.tau)}<br>misfit ${number(step.misfit)}<br>rank ${step.rank}`),
    hoverinfo: "text",
  };
}

function pareto(reports) {
  const [steps, last] = [thinned(reports.filter((report) => report.phase === "solving")), reports.at(-1)];
  const fits = reports.filter((report) => report.phase === "searching");
  const { x, y } = points([...fits, ...steps]);
  const target = last.target || null;
  const tried = { ...points(fits), mode: "markers", marker: { color: colour("faint"), size: 6 } };
  const curve = {
    ...points(steps),
    mode: "lines+markers",
    line: { color: colour("accent"), width: 1.5 },
    marker: {
      size: steps.map((step) => (step === last ? 10 : 6)),
      opacity: 1,
      line: { color: colour("text"), width: steps.map((step) => (step === last ? 2 : 0)) },
    },
  };
  const [xaxis, yaxis] = [
    axis("τ, the nuclear norm", scale(x, 1000)),
    axis("misfit", scale(target ? [...y, target] : y, 30)),
  ];
  const layout = { xaxis, yaxis, shapes: [] };
  if (target) {
    const label = {
      text: `  target ${number(target)}`,
      textposition: "start",
      padding: 4,
      yanchor: "bottom",
      font: { color: colour("muted") },
    };
    const line = { color: colour("muted"), width: 1, dash: "4px,4px" };
    layout.shapes = [
      { type: "line", xref: "paper", x0: 0, x1: 1, y0: target, y1: target, line, label },
    ];
  }
  const label = `${counted(reports.length, "point")}. The last has τ ${number(last.tau)} and misfit ${number(last.misfit)}.`;
  return { data: [tried, curve], layout, label };
}

export function slicesCard(signal) {
  const note = "Each frequency is completed as a matrix of its own.";
  return growing("Rank by frequency", note, "slices", ranks, signal);
}

/** Workers report their bands side by side. Of each frequency, the last report counts. */
function ranks(reports) {
  const slices = [...new Map(reports.map((report) => [report.frequency, report])).values()];
  const dots = {
    x: slices.map((slice) => slice.frequency),
    y: slices.map((slice) => slice.rank),
    text: slices.map((slice) => `${number(slice.frequency)} Hz<br>rank ${slice.rank}<br>misfit ${number(slice.misfit)}`),
    hoverinfo: "text",
    mode: "markers",
    marker: { color: colour("accent"), size: 6 },
  };
  return {
    data: [dots],
    layout: { xaxis: axis("frequency, Hz", { rangemode: "tozero" }), yaxis: axis("rank", { rangemode: "tozero" }) },
    label: `${counted(slices.length, "slice")}, with ranks up to ${Math.max(...dots.y)}.`,
  };
}

export function searchCard(signal) {
  const note = "Each dot is a fit with other options. The line is the best so far.";
  return growing("The search", note, "search", search, signal);
}

function search(reports) {
  const [x, y] = [reports.map((report) => report.iteration), reports.map((report) => report.held_out)];
  let least = Infinity;
  const best = y.map((error) => (least = Math.min(least, error)));
  const fits = {
    x,
    y,
    text: reports.map((fit) => `fit ${fit.iteration}<br>held-out error ${number(fit.held_out)}<br>rank ${fit.rank}`),
    hoverinfo: "text",
    mode: "markers",
    marker: { color: colour("faint"), size: 6 },
  };
  const line = {
    x,
    y: best,
    mode: "lines",
    hoverinfo: "skip",
    line: { color: colour("accent"), width: 2, shape: "hv" },
  };
  return {
    data: [fits, line],
    layout: { xaxis: axis("fit", wholeTicks(x.at(-1))), yaxis: axis("held-out error") },
    label: `${counted(reports.length, "fit")}. The best held-out error is ${number(least)}.`,
  };
}

const wholeTicks = (most) => (most <= 12 ? { dtick: 1, showgrid: false } : { showgrid: false });

export function spectrumCard(values, signal) {
  const x = values.map((_, place) => place + 1);
  const figure = () => ({
    data: [
      {
        type: "bar",
        x,
        y: values,
        hovertext: values.map((value, place) => `${place + 1}: ${number(value)}`),
        hoverinfo: "text",
        marker: { color: colour("accent") },
      },
    ],
    layout: {
      xaxis: axis("direction", { ...wholeTicks(values.length), range: [0.4, Math.max(values.length, 5) + 0.6] }),
      yaxis: axis("singular value"),
      bargap: 0.3,
    },
    label: `${counted(values.length, "singular value")}, from ${number(values[0])} to ${number(values.at(-1))}.`,
  });
  const note = "How much of the matrix each direction carries, biases apart.";
  return card("Singular values", note, chart("spectrum", figure, signal).element);
}

export function errorCard({ held_out: heldOut, validation }) {
  const bars = [
    ["This model", heldOut.rmse, true],
    ["Row and column offsets alone", heldOut.biases_rmse, false],
    ["The mean alone", heldOut.mean_rmse, false],
  ];
  if (validation) bars.push(["This model, on the validation file", validation.rmse, true]);
  const longest = Math.max(...bars.map(([, value]) => value)) || 1;
  const rows = bars.map(([label, value, ours]) => {
    const bar = h(ours ? "span.bar.ours" : "span.bar");
    bar.style.width = `${(100 * value) / longest}%`;
    return h("li", h("span", label), h("strong", number(value)), bar);
  });
  const note = `RMSE on ${counted(heldOut.entries, "entry", "entries")} kept out of the search's fits. Less is better.`;
  return card("Held-out error", note, h("ul.bars", rows));
}
