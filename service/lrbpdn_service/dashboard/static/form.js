// The form for a new job: a file, one button, and whatever options the user cares to give.

import { explain, getFile, upload } from "./api.js";
import { card, fill, h, setMessage } from "./dom.js";
import { AT_HAND, grouped, optionField, optionSchemas } from "./options.js";
import { dropZone, empty, fileField, uploadMeter } from "./pickers.js";
import { holdsTraces } from "./sniff.js";
import { titleOf } from "./story.js";

export function jobForm() {
  const fields = new Map([
    ["entries", dropZone()],
    ["priors", fileField("priors", "Priors", "An npz with U or V, or earlier factors")],
    ["validation", fileField("validation", "Validation file", "Entries to score the model on. They are never fitted.")],
  ]);
  const atHand = h("div.fields.at-hand");
  const folded = h("div.folded");
  const inUse = h("span.tag", { hidden: true });
  const more = h("details", h("summary", "More options ", inUse), folded);
  const clear = h("button.link", { type: "reset", hidden: true }, "Clear the form");
  const start = h("button.primary", "Complete the matrix");
  const meter = uploadMeter();
  const error = h("p.error", { role: "alert" });
  const again = h("p.caution", { hidden: true });
  const form = h(
    "form.new-job",
    { novalidate: true, onsubmit, oninput, onreset },
    again,
    h("div.essentials", fields.get("entries").element, atHand),
    more,
    h("div.send", start, clear, meter.element, error),
  );
  // A second press after a lost reply must not make a second job, so the key lasts until the form changes.
  let idempotencyKey = null;

  const ready = optionSchemas().then(addOptions, (problem) => setMessage(error, explain(problem)));

  function oninput() {
    idempotencyKey = null;
    const filled = [...fields.values()].filter(({ control }) => control.value);
    const foldedAway = filled.filter(({ control }) => more.contains(control)).length;
    [inUse.textContent, inUse.hidden, clear.hidden] = [`${foldedAway} set`, !foldedAway, !filled.length];
  }

  function onreset(event) {
    event.preventDefault();
    for (const { control } of fields.values()) empty(control);
    showProblem("entries", "");
    again.hidden = true;
  }

  /** The options that a job was given. A page cannot choose files for the user, so it names them. */
  async function fillIn(job) {
    await ready;
    form.reset();
    for (const [name, value] of Object.entries(job.options)) {
      if (fields.has(name)) fields.get(name).control.value = String(value);
    }
    oninput();
    const files = Object.entries(job.uploads).map(([role, { filename }]) => filename ?? role);
    const choose = files.length ? ` It had ${files.join(", ")}: choose the files for this one.` : "";
    [again.textContent, again.hidden] = [`These are the options of “${titleOf(job)}”.${choose}`, false];
  }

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
    if (!file && !fields.get("entries_url")?.control.value.trim()) return showProblem("entries", "Choose a file first.");
    const data = new FormData();
    for (const [name, value] of new FormData(form)) {
      if (typeof value === "string" && value.trim()) data.append(name, value.trim());
    }
    try {
      if (file) data.append((await holdsTraces(file)) ? "traces" : "entries", file);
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
      [idempotencyKey, again.hidden] = [null, true];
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
    setMessage(error, fields.has(name) ? "" : text);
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
    element: card(
      "New job",
      "Upload the entries that you have, and get the rest. With no options, the best are chosen for you.",
      form,
    ),
    fillIn,
    trySample: () => submit(sample, newKey()),
  };
}

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
