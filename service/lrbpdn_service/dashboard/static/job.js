// A job's page: live while it runs, then its result.

import { actions } from "./actions.js";
import { follow, get, isFinished, jobPath, sleep } from "./api.js";
import { errorCard, paretoCard, searchCard, slicesCard, spectrumCard } from "./curves.js";
import { fill, h, message, setMessage, statusPill } from "./dom.js";
import { featureCards, figures, optionsCard, origins, readingCard } from "./facts.js";
import { moment } from "./format.js";
import { gathersCard } from "./gathers.js";
import { matrixCard } from "./heatmaps.js";
import { listsCard } from "./lists.js";
import { namingCard } from "./naming.js";
import { queryCard } from "./queries.js";
import { showShare, story, titleOf } from "./story.js";
import { tableCards } from "./table.js";

const STATUS_MS = 1000;

export async function jobPage(main, id, signal) {
  const head = jobHead();
  fill(main, head.element);
  let job = await get(jobPath(id), signal);

  const summary = jobSummary();
  const [pareto, search] = [paretoCard(signal), searchCard(signal)];
  const slices = slicesCard(signal);
  const charts = h("div.grid", pareto.element, slices.element, search.element);
  const rest = h("div.stack", optionsCard(job));
  main.append(summary.element, charts, rest);

  function show(latest) {
    const hadResult = rest.classList.contains("of-result");
    job = latest;
    head.show(job);
    summary.show(job);
    if (!job.result || hadResult) return;
    const { result } = job;
    if (result.traces) main.insertBefore(gathersCard(job, signal), charts);
    if (result.options.objective === "ranking") {
      search.element.remove(); // It draws an error, of which less is better.
      if ((result.held_out ?? result.validation)?.ndcg != null) charts.prepend(listsCard(result));
    } else if (result.held_out && job.kind === "entries") charts.prepend(errorCard(result));
    if (result.singular_values.length && job.kind !== "table") charts.append(spectrumCard(result.singular_values, signal));
    rest.classList.add("of-result");
    fill(rest, resultCards(job, signal));
  }

  function draw(report) {
    // The blocks of a stack have no frequency.
    if (report.phase === "solving" && (!report.slices || report.frequency !== null)) {
      (report.slices ? slices : pareto).add(report);
    }
    if (report.phase === "searching" && report.held_out !== null) {
      search.add(report);
      if (job.kind === "entries") pareto.add(report);
    }
  }

  function onReport(report) {
    if (job.kind !== "table") draw(report); // A table's fits are in no units of its own.
    if (!isFinished(job)) show({ ...job, status: "running", progress: report });
  }

  /** Events tell of reports alone: not that a worker has taken the job, or has handed it back. */
  async function watchStatus() {
    while (!isFinished(job)) {
      await sleep(STATUS_MS, signal);
      const latest = document.hidden || isFinished(job) ? null : await get(jobPath(id), signal);
      if (latest && !isFinished(job)) show(latest);
    }
  }

  show(job);
  await Promise.all([follow(id, onReport, signal).then(show), watchStatus()]);
}

function resultCards(job, signal) {
  const reading = job.result.input && readingCard(job.result.input);
  if (job.kind === "table") return [tableCards(job, signal), h("div.grid", reading, optionsCard({ options: job.options }))];
  const facts = h("div.grid", optionsCard(job), reading, featureCards(job.result));
  if (job.result.traces) return facts;
  const queries = queryCard(job, signal);
  return [
    matrixCard(job, queries.suggest, signal),
    h("div.grid", queries.element, namingCard(job, signal)),
    facts,
  ];
}

function jobHead() {
  const [title, pill] = [h("bdi", "Loading…"), statusPill()];
  const [about, buttons, error] = [h("p.muted"), h("div.actions"), h("p.error", { role: "alert" })];
  const heading = h("div.heading", h("h1", { tabindex: -1 }, title), pill.element);
  let finished = null;
  return {
    element: h(
      "header.job-head",
      h("div.about", h("a.back", { href: "#/" }, "← All jobs"), heading, about),
      buttons,
      error,
    ),
    show(job) {
      document.title = `${titleOf(job)} · ${job.status} · lrbpdn`;
      pill.show(job);
      if (finished === isFinished(job)) return;
      finished = isFinished(job);
      title.textContent = titleOf(job);
      fill(
        about,
        job.name && job.filename && h("bdi", job.filename),
        h("time", moment(job.created_at)),
        h("code", job.id),
        origins(job),
      );
      const focused = buttons.contains(document.activeElement);
      fill(buttons, actions(job, error));
      if (focused) heading.firstChild.focus();
    },
  };
}

function jobSummary() {
  const [headline, sentence] = [h("p.headline"), h("p.sentence")];
  const bar = h("progress", { "aria-label": "Progress" });
  const [numbers, warnings] = [h("dl.figures"), h("ul.warnings", { "aria-label": "Warnings" })];
  const words = h("div", { role: "status" }, headline, sentence);
  const element = h("section.card.summary", { "aria-label": "Summary" }, words, bar, warnings, numbers);
  return {
    element,
    show(job) {
      element.dataset.status = job.status;
      words.ariaBusy = String(job.status === "running"); // A screen reader waits for the end.
      story(job).forEach((text, place) => setMessage([headline, sentence][place], text));
      bar.hidden = job.status !== "running";
      showShare(bar, job);
      fill(numbers, figures(job));
      fill(
        warnings,
        job.result?.warnings.map((warning) => h("li", message(warning))),
      );
    },
  };
}
