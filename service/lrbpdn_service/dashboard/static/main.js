// Which view an address shows: #/jobs/ID is a job's page, and any other the form and the list.

import { explain, signIn, watchConnection } from "./api.js";
import { fill, h } from "./dom.js";
import { jobForm } from "./form.js";
import { jobPage } from "./job.js";
import { jobList } from "./list.js";

const main = document.querySelector("main");
let view = null;
let form = null;

async function home(signal) {
  document.title = "lrbpdn";
  // The form outlives the view, so that a second try needs only what is to change.
  form ??= jobForm();
  const list = jobList(form.trySample);
  fill(main, h("h1.unseen", { tabindex: -1 }, "Jobs"), form.element, list.element);
  await list.watch(signal);
}

async function show(moved) {
  view?.abort();
  const { signal } = (view = new AbortController());
  const id = location.hash.match(/^#\/jobs\/(.+)/)?.[1];
  const shown = id ? jobPage(main, id, signal) : home(signal);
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
        h("p.muted", error.status === 404 ? "It was deleted, or it belongs to another key." : detail),
        h("a.button", { href: "#/" }, "All jobs"),
      ),
    );
  }
}

watchConnection();
await signIn().catch(explain);
addEventListener("hashchange", () => show(true));
show(false);
