// The controls that choose files and show their upload.

import { field, h } from "./dom.js";
import { bytes } from "./format.js";

export function empty(control) {
  control.value = "";
  control.dispatchEvent(new Event("input", { bubbles: true }));
}

export function fileField(name, label, hint) {
  const input = h("input", { type: "file", name });
  const made = field(label, input, hint);
  const remove = h("button.link", { type: "button", hidden: true, "aria-label": `Remove ${label}` }, "Remove");
  input.addEventListener("input", () => (remove.hidden = !input.files.length));
  remove.addEventListener("click", () => {
    empty(input);
    input.focus();
  });
  made.element.prepend(remove);
  return made;
}

/** The file input itself covers the zone, unseen, so that a click, a key and a drop all work as usual. */
export function dropZone() {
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
      : "A table with gaps, in CSV or Excel; ratings or clicks, in CSV, parquet, npz or Matrix Market; or SEG-Y";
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

export function uploadMeter() {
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
