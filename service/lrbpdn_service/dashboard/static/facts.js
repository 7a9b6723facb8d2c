// A job's figures and options, as lists.

import { card, h, message } from "./dom.js";
import { count, counted, duration, number, percent } from "./format.js";

const figure = (label, value, note) =>
  h("div", h("dt", label), h("dd", h("strong", value), note && h("span.muted", note)));

/** The headline figures: of the result, or of the latest step while there is none. */
export function figures({ kind, result, progress }) {
  if (kind === "table") return [];
  const now = result ?? (progress?.phase === "solving" && progress);
  if (result?.traces) return volumeFigures(result);
  if (!now || now.slices) return [];
  const target = progress?.target ?? null;
  const [rows, cols] = result?.shape ?? [];
  const gap = result?.lower_bound && Math.max(result.tau / result.lower_bound - 1, 1e-4);
  const transformed = (result?.options.transform ?? "none") !== "none";
  return [
    figure("Misfit", number(now.misfit), target !== null && `target ${number(target)}`),
    figure(
      "Nuclear norm τ",
      number(now.tau),
      result?.converged && gap > 0 && gap < 1 && `within ${percent(gap)} of the least`,
    ),
    figure("Rank", count(now.rank), result?.options.biases === true && "and biases"),
    result &&
      figure(
        transformed ? "Transformed matrix" : "Matrix",
        `${count(rows)} × ${count(cols)}`,
        `${percent(result.entries / rows / cols)} given`,
      ),
    figure("Time", duration(result?.seconds ?? now.elapsed), counted(result?.iterations ?? now.iteration, "step")),
  ];
}

function volumeFigures({ traces, misfit, rank, seconds }) {
  const { sources, receivers, grid, outside, samples, dt, slices } = traces;
  const band = [slices[0], slices.at(-1)].map((slice) => slice && number(slice.frequency, 3)).join(" to ");
  return [
    grid
      ? figure("Traces", grid.map(count).join(" × "), outside > 0 && `${count(outside)} outside the survey`)
      : figure("Sources", sources.map(count).join(" × "), `by ${receivers.map(count).join(" × ")} receivers`),
    figure("Samples", count(samples), `${number(1000 * dt)} ms apart`),
    slices.length > 0 && [
      figure("Band", `${band} Hz`, counted(slices.length, "slice")),
      figure("Misfit", number(misfit), `rank up to ${count(rank)}`),
    ],
    figure("Time", duration(seconds)),
  ];
}

const ORIGINS = { base_job: "Adds to", warm_start: "Starts from", prior_job: "Priors from" };

/** Links to the jobs that this one was built on. */
export const origins = ({ options }) =>
  Object.entries(ORIGINS)
    .filter(([name]) => name in options)
    .map(([name, words]) =>
      h("span", `${words} `, h("a", { href: `#/jobs/${options[name]}` }, `job ${options[name].slice(0, 8)}`)),
    );

const pairs = (entries) =>
  h(
    "dl.pairs",
    entries.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );

export function optionsCard({ options: given, result }) {
  const entries = Object.entries(result?.options ?? given).filter(([name]) => name !== "name");
  const wasGiven = (name) => name in given && given[name] !== "auto";
  const mixed = result && !entries.every(([name]) => wasGiven(name));
  const shown = entries.map(([name, value]) => [
    name,
    [
      Number.isFinite(value) && !Number.isInteger(value) ? String(Number(value.toPrecision(6))) : String(value),
      mixed && wasGiven(name) && h("span.tag", "given"),
    ],
  ]);
  const note = result
    ? "Sent again, they give an equally good fit with no search."
    : !shown.length && "None was given.";
  return card("Options", note, pairs(shown));
}

/** For each table of features: what its columns were taken to be, and how its ids met those of the entries. */
export const featureCards = (result) =>
  [["Row features", result.row_features], ["Column features", result.col_features]]
    .filter(([, use]) => use)
    .map(([title, { columns, matched, added, unmatched }]) => {
      const ids = `${counted(matched, "id")} matched the entries, ${count(added)} joined the model by their features alone,`;
      return card(title, `${ids} and ${count(unmatched)} are not in the table.`, pairs(Object.entries(columns)));
    });

export function readingCard({ format, columns, ids, dropped, merged, notes }) {
  const roles = { row: "rows from", col: "columns from", value: "values from", weight: "weights from", time: "times from" };
  const entries = [
    ["format", format],
    ["ids", ids],
    ...Object.entries(columns).map(([role, name]) => [roles[role] ?? role, name]),
    dropped > 0 && ["without a value", count(dropped)],
    merged > 0 && ["repeated cells", count(merged)],
  ];
  return card("How the file was read", notes.length ? message(notes.join(" ")) : null, pairs(entries.filter(Boolean)));
}
