// The form for a new job: a file, one button, and whatever options the user cares to give.

import { explain, getFile, upload } from "./api.js";
import { card, field, fill, h } from "./dom.js";
import { bytes } from "./format.js";
import { AT_HAND, grouped, optionField, optionSchemas } from "./options.js";
import { holdsTraces } from "./sniff.js";

export function jobForm() {
  const fields = new Map([
    ["entries", dropZone()],
    ["priors", fileField("priors", "Priors", "An npz with U or V, or earlier factors")],
    ["validation", fileField("validation", "Validation file", "Entries to score the model on. They are never fitted.")],
  ]);
  const atHand = h("div.fields.at-hand");
  const folded = h("div.folded");
  const more = h("details", h("summary", "More options"), folded);
  const start = h("button.primary", "Complete the matrix");
  const meter = uploadMeter();
  const error = h("p.error", { role: "alert" });
  const form = h(
    "form.new-job",
    { novalidate: true, onsubmit, oninput: () => (idempotencyKey = null) },
    h("div.essentials", fields.get("entries").element, atHand),
    more,
    h("div.send", start, meter.element, error),
  );
  // A second press after a lost reply must not make a second job, so the key lasts until the form changes.
  let idempotencyKey = null;

  optionSchemas().then(addOptions, (problem) => (error.textContent = explain(problem)));

  function addOptions(schemas) {
    const made = schemas.map(([name, schema]) => [name, optionField(name, schema)]);
    for (const pair of made) fields.set(...pair);
    const elements = (...names) => names.map((name) => fields.get(name).element);
    fill(atHand, elements(...Object.keys(AT_HAND), "priors"));
    const rest = made.filter(([name]) => !(name in AT_HAND) && name !== "name");
    fill(folded, h("div.fields", elements("name", "validation")), grouped(rest));
  }

  async function onsubmit(event) {
    event.preventDefault();
    const [file] = fields.get("entries").control.files;
    if (!file) return showProblem("entries", "Choose a file first.");
    const data = new FormData();
    for (const [name, value] of new FormData(form)) {
      if (typeof value === "string" && value.trim()) data.append(name, value.trim());
    }
    try {
      data.append((await holdsTraces(file)) ? "traces" : "entries", file);
    } catch {
      return showProblem("entries", "This file cannot be read: it is a folder, or has changed. Choose it again.");
    }
    for (const name of ["priors", "validation"]) {
      for (const other of fields.get(name).control.files) data.append(name, other);
    }
    await submit(async () => data, (idempotencyKey ??= newKey()));
  }

  async function submit(formData, key) {
    if (start.disabled) return;
    showProblem(null, "");
    start.disabled = true;
    try {
      const job = await upload(await formData(), key, meter.show, meter.begin());
      idempotencyKey = null;
      location.hash = `#/jobs/${job.id}`;
    } catch (problem) {
      showProblem(problem.field === "traces" ? "entries" : problem.field, explain(problem));
    } finally {
      start.disabled = false;
      meter.element.hidden = true;
    }
  }

  /** Beside the field that is at fault, or else beside the button. */
  function showProblem(name, text) {
    for (const [its, each] of fields) each.setError(its === name ? text : "");
    error.textContent = fields.has(name) ? "" : text;
    const control = fields.get(name)?.control;
    if (control && more.contains(control)) more.open = true;
    control?.focus();
  }

  async function sample() {
    const data = new FormData();
    data.append("name", "Sample ratings");
    data.append("entries", await getFile("dashboard/sample.parquet"), "sample.parquet");
    return data;
  }

  return {
    element: card("New job", "Give the entries that you have. With no options, all is chosen on held-out entries.", form),
    trySample: () => submit(sample, newKey()),
  };
}

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

function fileField(name, label, hint) {
  const input = h("input", { type: "file", name });
  const made = field(label, input, hint);
  const remove = h("button.link", { type: "button", hidden: true, "aria-label": `Remove ${label}` }, "Remove");
  input.addEventListener("input", () => (remove.hidden = !input.files.length));
  remove.addEventListener("click", () => {
    input.value = "";
    input.dispatchEvent(new Event("input", { bubbles: true }));
    input.focus();
  });
  made.element.prepend(remove);
  return made;
}

/** The file input itself covers the zone, unseen, so that a click, a key and a drop all work as usual. */
function dropZone() {
  const input = h("input", { type: "file", name: "entries" });
  const made = field("Data file", input);
  const [title, note] = [h("strong"), h("span.muted")];
  const zone = h("div.drop", title, note);
  input.replaceWith(zone);
  zone.append(input);

  function show() {
    const [file] = input.files;
    zone.classList.toggle("chosen", Boolean(file));
    title.textContent = file ? file.name : "Drop a file here, or choose one";
    note.textContent = file
      ? `${bytes(file.size)} · drop or choose another to replace it`
      : "Row, column and value in CSV, parquet, npz or Matrix Market, or an array with gaps";
    made.setError("");
  }

  input.addEventListener("input", show);
  // A file that misses the zone would make the browser leave the page, so the whole page takes it.
  const carriesFile = (event) => zone.isConnected && event.dataTransfer.types.includes("Files");
  const forAnother = (event) => event.target.type === "file" && event.target !== input;
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("dragover", (event) => {
    if (!carriesFile(event) || forAnother(event)) return;
    event.preventDefault();
    zone.classList.add("over");
  });
  addEventListener("drop", (event) => {
    if (!carriesFile(event) || forAnother(event)) return;
    event.preventDefault();
    zone.classList.remove("over");
    if (event.dataTransfer.files.length !== 1) return made.setError("Drop one file at a time.");
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
  show();
  return made;
}

function uploadMeter() {
  let stopper = null;
  const bar = h("progress", { "aria-label": "Upload" });
  const text = h("span.muted");
  const stop = h("button.link", { type: "button", onclick: () => stopper.abort() }, "Stop");
  const element = h("div.upload", { hidden: true }, bar, text, stop);
  return {
    element,
    begin() {
      element.hidden = false;
      bar.removeAttribute("value");
      text.textContent = "Uploading…";
      return (stopper = new AbortController()).signal;
    },
    show(sent, total) {
      bar.value = sent / total;
      text.textContent = sent < total ? `${bytes(sent)} of ${bytes(total)}` : "Checking the file…";
    },
  };
}
