// A filled table: its first rows, its series, how far to trust each column, and the cells that look wrong.

import { explain, get, jobPath } from "./api.js";
import { card, fill, h, message } from "./dom.js";
import { count, counted, number, percent } from "./format.js";
import { seriesCard } from "./series.js";

const FILLED = { number: "numbers", whole: "whole numbers", yes_no: "yes or no", category: "categories" };
const KEPT = { time: "times", label: "labels", text: "text, kept as it is", empty: "no value at all" };

export function tableCards(job, signal) {
  const { columns, suspects } = job.result;
  const shown = h("div.stack", h("div.pending"));
  get(`${jobPath(job.id)}/table/preview`, signal).then(
    (preview) => fill(shown, rowsCard(preview), preview.series.length > 0 && seriesCard(preview, job, signal)),
    (problem) => fill(shown, h("p.error", message(explain(problem)))),
  );
  return [shown, columnsCard(columns), suspects?.length > 0 && suspectsCard(suspects)];
}

/** It scrolls in both directions, by the keyboard too. `figures` says which columns are set to the right. */
function sheet(label, headings, rows, figures) {
  const cell = (tag) => (content, place) => h(figures[place] ? `${tag}.figure` : tag, content);
  const table = h(
    "table",
    h("thead", h("tr", headings.map(cell("th")))),
    h("tbody", rows.map((row) => h("tr", row.map(cell("td"))))),
  );
  return h("div.sheet", { role: "group", "aria-label": label, tabindex: 0 }, table);
}

function rowsCard({ shape: [height, width], columns, rows, filled }) {
  const marked = rows.map((row, i) => row.map((text, j) => (filled[i][j] ? h("mark", { title: "Filled in" }, text) : text)));
  const figures = columns.map((_, j) => rows.every((row) => /^[-+−$€£(]?[\d.,\s]*(e[-+]?\d+)?\s?\D{0,4}$/i.test(row[j]) && /\d|^$/.test(row[j])));
  const cut = [
    rows.length < height && `${count(rows.length)} of ${counted(height, "row")}`,
    columns.length < width && `${count(columns.length)} of ${counted(width, "column")}`,
  ].filter(Boolean);
  const part = cut.length ? ` These are the first ${cut.join(" and ")}: the download has all.` : "";
  return card("The table", `Marked cells were filled in.${part}`, sheet("Rows", columns, marked, figures));
}

function errorOf(kind, error) {
  if (error === null) return "not known";
  return kind === "yes_no" || kind === "category" ? `${percent(error)} wrong` : `±${number(Number(error.toPrecision(3)))}`;
}

function columnsCard(columns) {
  const rows = columns.map(({ name, kind, filled, rmse, baseline_rmse: baseline }) =>
    kind in FILLED
      ? [name, FILLED[kind], count(filled), errorOf(kind, rmse), errorOf(kind, baseline)]
      : [name, KEPT[kind], "", "", ""],
  );
  const note =
    "Errors are in each column's units, on given cells that were hidden for a test. " +
    "The simple guess is a straight line in a series, and otherwise the mean or the commonest value.";
  const headings = ["Column", "Holds", "Filled", "Typical error", "A simple guess's"];
  return card("How far to trust it", note, sheet("Columns", headings, rows, [false, false, true, true, true]));
}

function suspectsCard(suspects) {
  const rows = suspects.map(({ row, column, value, expected }) => [String(row), column, String(value), number(expected)]);
  const note = "They are far from what the rest of the table suggests, and were kept as they are. The worst come first.";
  const headings = ["Row", "Column", "Given", "Expected"];
  return card("Cells that look wrong", note, sheet("Suspects", headings, rows, [false, false, true, true]));
}
