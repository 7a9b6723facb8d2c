// Giving a job's model a stable name for programs to query.

import { explain, get, modelPath, send } from "./api.js";
import { card, confirmed, field, fill, h, textInput } from "./dom.js";

export function namingCard(job, signal) {
  const name = field("Model name", textInput({ required: true, placeholder: "as in movies" }));
  const list = h("ul.names");
  const models = async () => (await get("v1/models", signal)).models;

  /** Runs a change, then shows the names as they are now. */
  async function change(action) {
    try {
      await action?.();
      name.setError("");
      fill(list, (await models()).filter((model) => model.job === job.id).map(item));
    } catch (problem) {
      name.setError(explain(problem));
    }
  }

  function item(model) {
    const onclick = () => change(() => send("DELETE", modelPath(model.name), null, signal));
    const remove = h("button.link", { onclick, "aria-label": `Remove the name ${model.name}` }, "Remove");
    return h("li", h("span.tag", model.name), h("code", `POST /${modelPath(model.name)}/predict`), remove);
  }

  async function point() {
    const wanted = name.control.value.trim();
    const taken = (await models()).some((model) => model.name === wanted && model.job !== job.id);
    const warning = `“${wanted}” points to another job. Programs that use it will get this model at once.`;
    if (taken && !(await confirmed("Move this name?", warning, "Move it here"))) return;
    await send("PUT", modelPath(wanted), { job: job.id }, signal);
    name.control.value = "";
  }

  function onsubmit(event) {
    event.preventDefault();
    change(point);
  }

  change();
  const note = "Programs query a name, which you can move to a newer job.";
  return card("Name the model", note, h("form.inline", { onsubmit }, name.element, h("button", "Set name")), list);
}
