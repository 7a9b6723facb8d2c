// Which view an address shows. #/jobs/ID is a job's page, and #/models that of the names. Any other is the
// form and the list, and at #/again/ID the form has that job's options.

import { explain, get, jobPath, signIn, watchConnection } from "./api.js";
import { fill, h, message } from "./dom.js";
import { jobForm } from "./form.js";
import { jobPage } from "./job.js";
import { jobList } from "./list.js";
import { modelsPage } from "./models.js";

const main = document.querySelector("main");
let view = null;
let form = null;

async function home(again, signal) {
  document.title = "lrbpdn";
  // The form outlives the view, so that a second try needs only what is to change.
  form ??= jobForm();
  const list = jobList(form.trySample);
  fill(main, h("h1.unseen", { tabindex: -1 }, "Jobs"), form.element, list.element);
  if (again) await form.fillIn(await get(jobPath(again), signal));
  await list.watch(signal);
}

async function show(moved) {
  view?.abort();
  const { signal } = (view = new AbortController());
  const [, page, id] = location.hash.match(/^#\/(\w+)(?:\/(.+))?/) ?? [];
  let shown;
  if (page === "jobs" && id) shown = jobPage(main, id, signal);
  else if (page === "models") shown = modelsPage(main, signal);
  else shown = home(page === "again" && id, signal);
  if (moved) {
    scrollTo(0, 0);
    main.querySelector("h1").focus({ preventScroll: true });
  }
  try {
    await shown;
  } catch (error) {
    const detail = explain(error);
    if (signal.aborted) return;
    const title = error.status === 404 ? "There is no such job" : "This page cannot be shown";
    fill(
      main,
      h(
        "section.card.empty",
        h("h1", title),
        h("p.muted", error.status === 404 ? "It was deleted, or it belongs to another key." : message(detail)),
        h("a.button", { href: "#/" }, "All jobs"),
      ),
    );
  }
}

watchConnection();
await signIn().catch(explain);
addEventListener("hashchange", () => show(true));
show(false);
