// The page of model names: where each points, where it has pointed, and the way back.

import { explain, get, jobPath, modelPath, send } from "./api.js";
import { card, confirmed, fill, h, setMessage } from "./dom.js";
import { moment } from "./format.js";
import { brief, titleOf } from "./story.js";

const PAGE = 5;

export async function modelsPage(main, signal) {
  document.title = "Models · lrbpdn";
  const note = h("p.muted", "Programs query a name. Moving it takes effect at once, and no query fails.");
  fill(main, h("header", h("h1", { tabindex: -1 }, "Models"), note));
  const { models } = await get("v1/models", signal);
  const none = h("section.card.empty", h("p.muted", "No model has a name yet. Give one on the page of a finished job."));
  main.append(...(models.length ? models.map(({ name }) => modelCard(name, signal)) : [none]));
}

function modelCard(name, signal) {
  const [list, error] = [h("ol.history"), h("p.error", { role: "alert" })];
  const older = h("button.older", { hidden: true, onclick: () => change(() => (shown += 4 * PAGE)) }, "Show older");
  let shown = PAGE;

  /** Runs a change, then shows the history as it is now, also where the change was refused. */
  async function change(action) {
    const tell = (problem) => setMessage(error, explain(problem));
    setMessage(error, "");
    await Promise.resolve().then(action).catch(tell);
    await draw().catch(tell);
  }

  async function draw() {
    const { history } = await get(`${modelPath(name)}/history`, signal);
    const moves = history.slice(0, shown);
    const jobs = await Promise.all(moves.map((move) => jobOrNull(move.job, signal)));
    fill(
      list,
      moves.map((move, place) => row(move, jobs[place], place, history[0].job)),
    );
    older.hidden = history.length <= shown;
  }

  function row(move, job, place, live) {
    async function goBack() {
      const warning = `Programs that use “${name}” will get “${titleOf(job)}” at once.`;
      if (!(await confirmed("Go back to this model?", warning, "Go back"))) return;
      await send("PUT", modelPath(name), { job: job.id }, signal, { "If-Match": `"${live}"` });
    }
    const back = job && job.id !== live && h("button.link", { onclick: () => change(goBack) }, "Go back to this");
    return h(
      "li",
      job ? h("a", { href: `#/jobs/${job.id}` }, h("bdi", titleOf(job))) : h("span.muted", `Job ${move.job.slice(0, 8)}`),
      h("span.muted", job ? brief(job) : "Deleted"),
      h("time.muted", move.at && moment(move.at)),
      h("span.state", place ? back : h("span.pill", { "data-status": "succeeded" }, "live")),
    );
  }

  change();
  return card(name, h("code", `POST /${modelPath(name)}/predict`), list, error, older);
}

async function jobOrNull(id, signal) {
  try {
    return await get(jobPath(id), signal);
  } catch (problem) {
    if (problem.status !== 404) throw problem;
    return null;
  }
}
