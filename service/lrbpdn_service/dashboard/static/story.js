// How a job is going, or how it ended, in plain words.

import { count, counted, number, percent } from "./format.js";

export const titleOf = (job) => job.name || job.filename || `Job ${job.id.slice(0, 8)}`;

/** How far the misfit has come from 1 to the target, on a log scale; or the share of slices done. Null where that is not known. */
export function share(report) {
  if (report?.slices) return report.slices_done / report.slices;
  if (report?.phase !== "solving" || !(report.target > 0 && report.target < 1 && report.misfit > 0)) return null;
  return Math.min(Math.max(Math.log(report.misfit) / Math.log(report.target), 0), 1);
}

export function showShare(bar, report) {
  const done = share(report);
  if (done === null) bar.removeAttribute("value");
  else bar.value = done;
}

function step(report) {
  if (!report) return "Reading the file";
  if (report.phase === "compiling") return "Compiling the kernels, at their first use on this machine";
  if (report.phase === "searching") return `Choosing the options on held-out entries: fit ${count(report.iteration)}`;
  if (report.slices) return `Filling in: ${count(report.slices_done)} of ${counted(report.slices, "slice")} done`;
  const target = report.target ? `, on the way to ${number(report.target)}` : "";
  return `Solving: misfit ${number(report.misfit)}${target}`;
}

/** A few words, for the list. */
export function brief(job) {
  const { result } = job;
  if (job.status === "queued") return job.position ? `Waiting, behind ${counted(job.position, "job")}` : "Waiting for a worker";
  if (job.status === "running") return step(job.progress);
  if (!result) return job.error?.detail ?? "";
  if (result.traces) {
    const snr = heldOutSnr(result);
    return `${counted(result.traces.filled, "trace")} filled in${snr ? ` · held-out SNR ${snr}` : ""}`;
  }
  const error = result.validation ?? result.held_out;
  const quality = error
    ? `${result.validation ? "validation" : "held-out"} RMSE ${number(error.rmse)}`
    : `misfit ${number(result.misfit)}`;
  return `${result.shape.map(count).join(" × ")} · rank ${result.rank} · ${quality}`;
}

/** A headline, and a sentence or two under it. */
export function story(job) {
  if (job.status === "queued") {
    const ahead = job.position && `${counted(job.position, "job is", "jobs are")} ahead of this one.`;
    return ["Waiting for a worker.", ahead || "The job starts as soon as one is free."];
  }
  if (job.status === "running") {
    const again = job.attempt > 1 ? ` This is attempt ${job.attempt}: an earlier one was interrupted.` : "";
    return [`${step(job.progress)}.`, `It goes on if you close this page.${again}`];
  }
  if (job.status === "canceled") return ["This job was canceled.", "It has no result."];
  if (job.status === "failed") return ["This job failed.", job.error.detail];
  if (job.result.traces) return volumeStory(job.result);
  return [ending(job.result), quality(job.result, job.options)];
}

const heldOutSnr = ({ held_out: heldOut }) =>
  heldOut?.rmse > 0 && heldOut.mean_rmse > 0 && `${(20 * Math.log10(heldOut.mean_rmse / heldOut.rmse)).toFixed(1)} dB`;

function volumeStory(result) {
  const { traces, bad_shots: bad } = result;
  if (!traces.filled) return ["Nothing to fill in.", "Every trace of the grid was recorded."];
  const snr = heldOutSnr(result);
  const sentences = [
    snr
      ? `Held-out traces came back with an SNR of ${snr}, at the frequencies that the options were chosen on.`
      : "No traces were held out, so the error on the new ones is not known. To learn it, leave η empty.",
    bad?.length && `Noise had ruined ${counted(bad.length, "shot")}, now replaced: ${bad.join(", ")}.`,
    `The ${bad?.length ? "other " : ""}recorded traces are unchanged.`,
  ];
  const headline = `Filled in ${counted(traces.filled, "trace")} from ${count(result.entries)} recorded ones.`;
  return [headline, sentences.filter(Boolean).join(" ")];
}

function ending(result) {
  const misfit = `a misfit of ${number(result.misfit)}`;
  return {
    target_reached: `Completed: rank ${result.rank} fits the ${counted(result.entries, "entry", "entries")} with ${misfit}.`,
    zero_solution: "No factors were needed: the target is met without them.",
    rank_too_low: `Stopped short of the target at ${misfit}: rank ${result.rank} is too low to go further.`,
    budget_exhausted: `Stopped short at ${misfit}: the budget ran out. These are the best factors found.`,
  }[result.stop_reason];
}

function quality({ held_out: heldOut, validation }, options) {
  const sentences = [];
  if (heldOut) {
    const gain = 1 - heldOut.rmse / heldOut.mean_rmse;
    const beside = gain > 0.001 ? `${percent(gain)} less than` : "no better than";
    sentences.push(`On held-out entries the error is ${number(heldOut.rmse)}, ${beside} that of guessing the mean.`);
  }
  if (validation) sentences.push(`On the validation file the error is ${number(validation.rmse)}.`);
  const searchWasOff = ["eta", "sigma", "ridge"].some((name) => typeof options[name] === "number");
  const advice = `To learn it, ${searchWasOff ? "leave η empty or " : ""}add a validation file.`;
  return sentences.join(" ") || `No entries were held out, so the error on missing ones is not known. ${advice}`;
}
