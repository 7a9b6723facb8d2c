// Building elements. Strings only ever become text nodes, so users' text cannot become markup.

/** h("a.button.primary", {href, onclick}, "text", child). An attribute or child that is null or false is left out. */
export function h(tag, ...rest) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, ...rest);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

/** Leaves unchanged text alone, which keeps a selection and spares a screen reader. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** The service's prose as nodes: what it puts between backticks is code. */
export const message = (text) => text.split(/`([^`]+)`/).map((part, place) => (place % 2 ? h("code", part) : part));

/** As setText, for the service's prose. */
export function setMessage(element, text) {
  const next = h("div", message(text));
  if (element.textContent !== next.textContent) fill(element, [...next.childNodes]);
}

let ids = 0;
export const newId = () => `id-${++ids}`;

export function card(title, note, ...children) {
  const id = newId();
  const head = h("header", h("h2", { id }, title), note && h("p.muted", note));
  return h("section.card", { "aria-labelledby": id }, head, children);
}

/** A labelled control, with a place beside it for an error. */
export function field(label, control, hint) {
  control.id = newId();
  const error = h("p.error", { id: newId(), role: "alert" });
  const help = hint && h("p.hint", { id: newId() }, message(hint));
  control.setAttribute("aria-describedby", [error.id, help?.id].join(" ").trim());
  return {
    control,
    element: h("div.field", h("label", { for: control.id }, label), control, error, help),
    setError(text) {
      setMessage(error, text);
      control.setAttribute("aria-invalid", Boolean(text));
    },
  };
}

export const textInput = (attributes) =>
  h("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });

/** Radio buttons drawn as one strip. `choices` maps a value to its label, and the first is chosen. */
export function segments(label, choices, onchange) {
  const name = newId();
  const radios = Object.entries(choices).map(([value, text], place) =>
    h("label", h("input", { type: "radio", name, checked: place === 0, onchange: () => onchange(value) }), text),
  );
  return h("div.segments", { role: "radiogroup", "aria-label": label }, radios);
}

export function statusPill() {
  const element = h("span.pill");
  return {
    element,
    show(job) {
      const short = job.result && !job.result.converged;
      element.dataset.status = short ? "short" : job.status;
      setText(element, short ? "stopped short" : job.status);
    },
  };
}

/** Resolves to whether the user agreed. */
export function confirmed(title, text, action) {
  const buttons = h("div.buttons", h("button", "Keep it"), h("button.danger.solid", { value: "yes" }, action));
  const form = h("form", { method: "dialog" }, h("h2", title), h("p.muted", text), buttons);
  const dialog = document.body.appendChild(h("dialog", { "aria-label": title }, form));
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}
