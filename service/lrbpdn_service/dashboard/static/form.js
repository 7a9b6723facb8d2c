// The form for a new job: a file, one button, and whatever options the user cares to give.

import { explain, getFile, upload } from "./api.js";
import { card, field, fill, h, setMessage } from "./dom.js";
import { AT_HAND, grouped, optionField, optionSchemas } from "./options.js";
import { dropZone, empty, fileField, uploadMeter } from "./pickers.js";
import { kindOf } from "./sniff.js";
import { titleOf } from "./story.js";

const KINDS = { entries: "entries, such as ratings or clicks", table: "a table with empty cells", traces: "seismic traces" };
const OTHER_FILES = ["priors", "validation", "row_features", "col_features"];
/** Whoever gives one of these has entries, however the file looks. */
const OF_ENTRIES = [...OTHER_FILES, "layout", "row_column", "col_column", "value_column", "objective", "base_job"];

export function jobForm() {
  const fields = new Map([
    ["entries", dropZone()],
    ["priors", fileField("priors", "Priors", "An npz with U or V, or earlier factors")],
    ["validation", fileField("validation", "Validation file", "Entries to score the model on. They are never fitted.")],
    ["row_features", fileField("row_features", "Row features", "A table about the rows, such as users. Ids come first.")],
    ["col_features", fileField("col_features", "Column features", "The same for columns, such as items and their titles")],
  ]);
  const atHand = h("div.fields.at-hand");
  const folded = h("div.folded");
  const inUse = h("span.tag", { hidden: true });
  const more = h("details", h("summary", "More options ", inUse), folded);
  const clear = h("button.link", { type: "reset", hidden: true }, "Clear the form");
  const start = h("button.primary", "Complete the matrix");
  const choices = Object.entries(KINDS).map(([value, text]) => h("option", { value }, text));
  const kind = field("The file holds", h("select", { oninput: () => (chosenKind = kind.control.value) }, choices));
  const meter = uploadMeter();
  const error = h("p.error", { role: "alert" });
  const again = h("p.caution", { hidden: true });
  const form = h(
    "form.new-job",
    { novalidate: true, onsubmit, oninput, onreset },
    again,
    h("div.essentials", fields.get("entries").element, atHand),
    more,
    h("div.send", start, kind.element, clear, meter.element, error),
  );
  // A second press after a lost reply must not make a second job, so the key lasts until the form changes.
  let idempotencyKey = null;
  let [chosenKind, seenKind, arrangedFor] = [null, null, null];
  let looking = Promise.resolve();
  let options = [];

  kind.element.hidden = true;
  const ready = optionSchemas().then(addOptions, (problem) => setMessage(error, explain(problem)));

  fields.get("entries").control.addEventListener("input", ({ target }) => {
    const [file] = target.files;
    if (again.hidden) chosenKind = null;
    // A file that cannot be read is told of when it is sent.
    looking = (file ? kindOf(file) : Promise.resolve(null))
      .catch(() => null)
      .then((seen) => {
        if (file !== target.files[0]) return;
        seenKind = seen;
        oninput();
      });
  });

  const meansEntries = () => OF_ENTRIES.some((name) => fields.get(name)?.control.value);

  /** The kind of job that the user chose, or else the one that the file suggests, with its options at hand. */
  function arrange() {
    const overruled = seenKind === "table" && meansEntries();
    const now = (kind.control.value = chosenKind ?? (overruled ? null : seenKind) ?? "entries");
    kind.element.hidden = !fields.get("entries").control.files.length;
    if (now === arrangedFor || !options.length) return;
    const [near, focused] = [AT_HAND[(arrangedFor = now)], document.activeElement];
    const elements = (names) => names.map((name) => fields.get(name).element);
    const first = ["name", ...OTHER_FILES].filter((name) => !near.includes(name));
    const rest = options.filter(([name]) => !near.includes(name) && name !== "name");
    fill(atHand, elements(near));
    fill(folded, h("div.fields", elements(first)), grouped(rest));
    start.textContent = now === "table" ? "Fill in the table" : "Complete the matrix";
    if (form.contains(focused)) focused.focus();
  }

  function oninput() {
    idempotencyKey = null;
    arrange();
    const filled = [...fields.values()].filter(({ control }) => control.value);
    const foldedAway = filled.filter(({ control }) => more.contains(control)).length;
    [inUse.textContent, inUse.hidden, clear.hidden] = [`${foldedAway} set`, !foldedAway, !filled.length];
  }

  function onreset(event) {
    event.preventDefault();
    chosenKind = null;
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
    chosenKind = job.kind;
    oninput();
    const files = Object.entries(job.uploads).map(([role, { filename }]) => filename ?? role);
    const choose = files.length ? ` It had ${files.join(", ")}: choose the files for this one.` : "";
    [again.textContent, again.hidden] = [`These are the options of “${titleOf(job)}”.${choose}`, false];
  }

  function addOptions(schemas) {
    options = schemas.map(([name, schema]) => [name, optionField(name, schema)]);
    for (const pair of options) fields.set(...pair);
    arrange();
  }

  async function onsubmit(event) {
    event.preventDefault();
    const [file] = fields.get("entries").control.files;
    if (!file && !fields.get("entries_url")?.control.value.trim()) return showProblem("entries", "Choose a file first.");
    try {
      await Promise.all([looking, file?.slice(0, 1).arrayBuffer()]);
    } catch {
      return showProblem("entries", "This file cannot be read: it is a folder, or has changed. Choose it again.");
    }
    const problem = await submit(formData, (idempotencyKey ??= newKey()));
    // Only the service can look into parquet. Where it finds no entries there, it points to `table`.
    const mayBeTable = file && !chosenKind && !seenKind && !meansEntries();
    if (mayBeTable && problem?.message.includes("send it as `table`")) {
      seenKind = "table";
      oninput();
      await submit(formData, (idempotencyKey = newKey()));
    }
  }

  function formData() {
    const data = new FormData();
    for (const [name, value] of new FormData(form)) {
      if (typeof value === "string" && value.trim()) data.append(name, value.trim());
    }
    for (const name of ["entries", ...OTHER_FILES]) {
      for (const file of fields.get(name).control.files) data.append(name === "entries" ? kind.control.value : name, file);
    }
    return data;
  }

  /** Resolves to the problem that it has shown, if there was one. */
  async function submit(formData, key) {
    if (start.disabled) return;
    showProblem(null, "");
    start.disabled = true;
    try {
      const job = await upload(await formData(), key, meter.show, meter.begin());
      [idempotencyKey, again.hidden] = [null, true];
      location.hash = `#/jobs/${job.id}`;
    } catch (problem) {
      showProblem(problem.field in KINDS ? "entries" : problem.field, explain(problem));
      return problem;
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
      "Upload a table with gaps, or the entries that you have, and get the rest. No option is needed.",
      form,
    ),
    fillIn,
    trySample: () => submit(sample, newKey()),
  };
}

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
