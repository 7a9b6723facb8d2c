// What can be done to a job: download, run again, cancel, delete.

import { download, explain, isFinished, jobPath, send } from "./api.js";
import { confirmed, h, setMessage } from "./dom.js";
import { titleOf } from "./story.js";

const OTHER_DOWNLOADS = [
  ["Row vectors, parquet", "factors?format=parquet&side=rows", "rows.parquet"],
  ["Column vectors, parquet", "factors?format=parquet&side=cols", "cols.parquet"],
  ["Completed matrix, npy", "matrix", "matrix.npy"],
];

const SUFFIXES = { segy: "sgy", su: "su", text: "csv", xlsx: "xlsx", parquet: "parquet", npy: "npy" };
const TABLE_FORMATS = { csv: "CSV", xlsx: "Excel", parquet: "parquet" };

/** The buttons that suit the job's status. A refusal is written into `error`. */
export function actions(job, error) {
  const path = jobPath(job.id);

  function button(tag, label, action) {
    async function onclick() {
      if (element.ariaBusy === "true") return;
      [element.ariaBusy, error.textContent] = ["true", ""];
      await action().catch((problem) => setMessage(error, explain(problem)));
      element.ariaBusy = "false";
    }
    const element = h(tag, { onclick }, label);
    return element;
  }

  async function remove() {
    if (
      !(await confirmed(
        "Delete this job?",
        `“${titleOf(job)}” goes for good, with its upload and its result.`,
        "Delete",
      ))
    )
      return;
    await send("DELETE", path);
    location.hash = "#/";
  }

  const save = (route, name) => () => download(`${path}/${route}`, `${job.id.slice(0, 8)}-${name}`);
  if (!isFinished(job)) return [button("button", "Cancel job", () => send("POST", `${path}/cancel`))];
  const tabs = job.result?.input?.format === "text" && /\.(tsv|tab)$/i.test(job.filename);
  const suffix = tabs ? "tsv" : (SUFFIXES[job.result?.input?.format] ?? "npz");
  return [
    job.links.traces && [
      button("button.primary", "Download traces", save("traces", `filled.${suffix}`)),
      job.links.noise && button("button", "Download noise", save("traces?part=noise", `noise.${suffix}`)),
    ],
    job.links.table && [
      button("button.primary", "Download table", save("table", `filled.${suffix}`)),
      menu("Other files", [
        Object.entries(TABLE_FORMATS)
          .filter(([format]) => format !== suffix)
          .map(([format, name]) => button("button", `The table as ${name}`, save(`table?format=${format}`, `filled.${format}`))),
        button("button", "Filled cells and their bounds, CSV", save("cells", "cells.csv")),
      ]),
    ],
    job.links.factors && [
      button("button.primary", "Download factors", save("factors", "factors.npz")),
      menu(
        "Other files",
        OTHER_DOWNLOADS.map(([label, route, name]) => button("button", label, save(route, name))),
      ),
    ],
    h("a.button", { href: `#/again/${job.id}` }, "Run again"),
    button("button.danger", "Delete", remove),
  ];
}

function menu(label, buttons) {
  const summary = h("summary.button", label);

  function close() {
    element.open = false;
    summary.focus();
  }

  const element = h(
    "details.menu",
    {
      onkeydown: (event) => event.key === "Escape" && close(),
      onfocusout: (event) => element.contains(event.relatedTarget) || (element.open = false),
    },
    summary,
    // Safari does not focus a button that is clicked, which would close the menu before the click.
    h("div", { onclick: close, onmousedown: (event) => event.preventDefault() }, buttons),
  );
  return element;
}
