// The service's public API. The key travels in a header, never in an address.

import { h, setMessage } from "./dom.js";
import { askForKey, currentKey } from "./key.js";

const RETRY_MS = 1500;
const SILENCE_MS = 8000;
const LOST = "The connection to the service is lost. Trying again…";
const AWAY = [502, 503, 504];

/** What the service refused, or that it cannot be reached. */
export class Problem extends Error {
  constructor({ detail, code, field }, status = 0) {
    super(detail);
    Object.assign(this, { code, field, status });
  }
}

export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;
export const modelPath = (ref) => `v1/models/${encodeURIComponent(ref)}`;
export const isFinished = (job) => !["queued", "running"].includes(job.status);

/** Resolves after the time, or rejects when the view that asked has been left. */
export function sleep(milliseconds, signal) {
  return new Promise((resolve, reject) =>
    setTimeout(() => (signal?.aborted ? reject(signal.reason) : resolve()), milliseconds),
  );
}

const banner = document.getElementById("offline");
const showOffline = (text) => setMessage(banner, text);
const authorized = (key, headers) => ({ ...headers, ...(key && { Authorization: `Bearer ${key}` }) });

function lost() {
  showOffline(LOST);
  const detail = "The service cannot be reached. Try again once the connection is back.";
  return new Problem({ detail, code: "unreachable" });
}

/** Notices a lost connection, and its return, also where a page has nothing to ask or a request hangs. */
export async function watchConnection() {
  for (;;) {
    await sleep(2 * RETRY_MS);
    if (document.hidden) continue;
    const response = await fetch("healthz", { signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => null);
    if (!response || AWAY.includes(response.status)) showOffline(LOST);
    else if (banner.textContent === LOST) showOffline("");
  }
}

function refusal(status, text) {
  try {
    const problem = JSON.parse(text);
    if (typeof problem.detail === "string") return new Problem(problem, status);
  } catch {
    // A proxy answered, not the service.
  }
  return AWAY.includes(status) ? lost() : new Problem({ detail: `The service answered ${status}.` }, status);
}

/** Awaits a step of a transfer, and turns the network's failure into a Problem. */
async function transfer(step, signal) {
  try {
    return await step;
  } catch {
    signal?.throwIfAborted();
    throw lost();
  }
}

async function respond(path, { headers, ...init }) {
  for (;;) {
    const key = currentKey();
    const response = await transfer(fetch(path, { ...init, headers: authorized(key, headers) }), init.signal);
    if (response.ok) {
      showOffline("");
      return response;
    }
    const problem = refusal(response.status, await transfer(response.text(), init.signal));
    if (response.status !== 401) throw problem;
    await askForKey(key);
  }
}

/** One try, for what the user has just asked for. */
export async function send(method, path, body, signal, headers) {
  const json = body && { body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } };
  const response = await respond(path, { method, signal, ...json });
  return response.status === 204 ? null : transfer(response.json(), signal);
}

async function persist(attempt, signal) {
  for (;;) {
    try {
      return await attempt();
    } catch (problem) {
      if (AWAY.includes(problem.status)) showOffline(`${problem.message} Trying again…`);
      else if (problem.code !== "unreachable") throw problem;
      await sleep(RETRY_MS, signal);
    }
  }
}

/** For what the page shows: waits out a lost connection. */
export const get = (path, signal) => persist(() => send("GET", path, null, signal), signal);

let described = null;

/** The OpenAPI document. */
export const apiDocument = () => (described ??= get("openapi.json"));

/** Asks for a key where the service says that it needs one, before a request is refused for the lack of it. */
export async function signIn() {
  if (currentKey()) return;
  const ways = (await apiDocument()).paths["/v1/jobs"].get.security;
  if (ways.every((way) => Object.keys(way).length)) await askForKey(null);
}

export const getFile = async (path) => transfer((await respond(path, {})).blob());

/** Calls `onReport` once with each of a job's reports, and resolves to the finished job. */
export function follow(id, onReport, signal) {
  const headers = { Accept: "text/event-stream" };
  return persist(async () => {
    for (;;) {
      const response = await respond(`${jobPath(id)}/events`, { headers, signal });
      for await (const event of eventsOf(response, signal)) {
        const data = event.data ? JSON.parse(event.data) : {};
        if (event.id) headers["Last-Event-ID"] = event.id;
        if ("sequence" in data) onReport(data);
        else if (data.status && isFinished(data)) return data;
      }
      await sleep(RETRY_MS / 3, signal);
    }
  }, signal);
}

/** EventSource cannot send a header, so the stream is read here. */
async function* eventsOf(response, signal) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { done, value } = await transfer(reader.read(), signal);
    if (done) return;
    const blocks = (rest + value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      yield Object.fromEntries(block.split("\n").map((line) => line.split(/: ?(.*)/s, 2)));
    }
  }
}

/** Submits a job. XMLHttpRequest, because fetch does not tell how far an upload has come. */
export async function upload(form, idempotencyKey, onProgress, signal) {
  for (;;) {
    const key = currentKey();
    const request = new XMLHttpRequest();
    request.open("POST", "v1/jobs");
    for (const header of Object.entries(authorized(key, { "Idempotency-Key": idempotencyKey }))) {
      request.setRequestHeader(...header);
    }
    request.upload.addEventListener("progress", (event) => onProgress(event.loaded, event.total));
    signal.addEventListener("abort", () => request.abort());
    await new Promise((resolve) => {
      request.addEventListener("loadend", resolve);
      request.send(form);
    });
    signal.throwIfAborted();
    if (request.status === 0) throw lost();
    if (request.status < 300) return JSON.parse(request.responseText);
    if (request.status !== 401) throw refusal(request.status, request.responseText);
    await askForKey(key);
  }
}

/** Saves a reply as a file. With no key, the browser streams it to disk by itself. */
export async function download(path, name) {
  let href = path;
  if (currentKey()) {
    href = URL.createObjectURL(await getFile(path));
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } else {
    // A link would save a refusal as the file, so ask first.
    await (await respond(path, { headers: { Range: "bytes=0-0" } })).body.cancel();
  }
  h("a", { href, download: name }).click();
}

/** For a catch: the problem's text, or nothing where the view was left. Anything else is a fault here. */
export function explain(error) {
  if (error instanceof Problem) return error.message;
  if (error.name === "AbortError") return "";
  throw error;
}
