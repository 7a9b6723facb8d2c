// The list of jobs, kept up to date while it is in view.

import { get, isFinished, sleep } from "./api.js";
import { card, fill, h, segments, setMessage, setText, statusPill } from "./dom.js";
import { ago, moment } from "./format.js";
import { brief, showShare, titleOf } from "./story.js";

const PAGE = 25;
const [BUSY_MS, IDLE_MS] = [700, 2000];
const STATUSES = {
  "": "All",
  queued: "Queued",
  running: "Running",
  succeeded: "Succeeded",
  failed: "Failed",
  canceled: "Canceled",
};

export function jobList(trySample) {
  let [status, pages] = ["", 1];
  let shown = { jobs: [], models: [], next: null, status };
  let wake = () => {};
  let rows = new Map();

  const search = h("input", {
    type: "search",
    placeholder: "Name or id",
    "aria-label": "Filter by name or id",
    oninput: draw,
  });
  const filters = h(
    "div.filters",
    { hidden: true },
    segments("Status", STATUSES, (value) => ask(value, 1)),
    search,
  );
  const list = h("ul.jobs");
  const none = h("p.empty.muted", { hidden: true });
  const older = h("button.older", { hidden: true, onclick: () => ask(status, pages + 1) }, "Show older jobs");
  const offer = h(
    "div.empty",
    { hidden: true },
    h("p.muted", "No jobs yet. Upload a file above, or see how it works on made-up ratings."),
    h("button", { onclick: trySample }, "Try the sample"),
  );

  function ask(...wanted) {
    [status, pages] = wanted;
    wake();
  }

  async function load(signal) {
    const loaded = { jobs: [], next: null, status };
    for (let page = 0; page < pages && (page === 0 || loaded.next); page++) {
      const query = Object.entries({ limit: PAGE, status: loaded.status, cursor: loaded.next }).filter(
        ([, value]) => value,
      );
      const { jobs, next } = await get(`v1/jobs?${new URLSearchParams(query)}`, signal);
      Object.assign(loaded, { jobs: [...loaded.jobs, ...jobs], next });
    }
    return { ...loaded, ...(await get("v1/models", signal)) };
  }

  function draw() {
    const namesOf = (job) => shown.models.filter((model) => model.job === job.id).map((model) => model.name);
    const words = search.value.trim().toLowerCase();
    const matches = (job) => [job.id, job.name, job.filename, ...namesOf(job)].join("\n").toLowerCase().includes(words);
    const jobs = shown.jobs.filter(matches);
    // Rows are kept and never moved, so that the keyboard's focus stays where it is.
    const kept = new Map(jobs.map((job) => [job.id, rows.get(job.id) ?? jobRow(job)]));
    for (const [id, row] of rows) if (!kept.has(id)) row.element.remove();
    rows = kept;
    jobs.forEach((job, place) => {
      const row = rows.get(job.id);
      row.show(job, namesOf(job));
      if (list.children[place] !== row.element) list.insertBefore(row.element, list.children[place] ?? null);
    });
    const noneAtAll = !shown.jobs.length && !shown.status && !shown.next;
    [offer.hidden, filters.hidden, older.hidden] = [!noneAtAll, noneAtAll, !shown.next];
    none.hidden = noneAtAll || jobs.length > 0;
    setText(none, shown.next ? `None of the newest ${shown.jobs.length} jobs matches.` : "No job matches.");
  }

  async function watch(signal) {
    for (;;) {
      const woken = new Promise((resolve) => (wake = resolve));
      if (!document.hidden) {
        shown = await load(signal);
        draw();
      }
      await Promise.race([woken, sleep(shown.jobs.every(isFinished) ? IDLE_MS : BUSY_MS, signal)]);
    }
  }

  const element = card("Jobs", null, list, none, offer, older);
  element.classList.add("job-list");
  element.firstChild.append(filters);
  return { element, watch };
}

function jobRow(first) {
  const pill = statusPill();
  const [tags, detail] = [h("span.tags"), h("span.brief")];
  const bar = h("progress", { "aria-label": "Progress" });
  const time = h("time.muted", { datetime: first.created_at, title: moment(first.created_at) });
  const link = h(
    "a",
    { href: `#/jobs/${first.id}` },
    h("span.title", h("bdi", titleOf(first)), tags),
    pill.element,
    h("span.detail", detail, bar),
    time,
  );
  return {
    element: h("li", link),
    show(job, names) {
      pill.show(job);
      setMessage(detail, brief(job));
      setText(time, ago(job.created_at));
      if (tags.textContent !== names.join(""))
        fill(
          tags,
          names.map((name) => h("span.tag", name)),
        );
      bar.hidden = job.status !== "running";
      showShare(bar, job);
    },
  };
}
