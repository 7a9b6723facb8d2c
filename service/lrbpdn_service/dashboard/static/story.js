// How a job is going, or how it ended, in plain words.

import { count, counted, number, percent } from "./format.js";

export const titleOf = (job) => job.name || job.filename || `Job ${job.id.slice(0, 8)}`;

/** How far the misfit has come from 1 to the target, on a log scale; or the share of slices done. Null where that is not known. */
export function share(report) {
  if (report?.slices) return report.slices_done / report.slices;
  if (report?.phase !== "solving" || !(report.target > 0 && report.target < 1 && report.misfit > 0)) return null;
  return Math.min(Math.max(Math.log(report.misfit) / Math.log(report.target), 0), 1);
}

export function showShare(bar, { kind, progress }) {
  const done = kind === "table" ? null : share(progress);
  if (done === null) bar.removeAttribute("value");
  else bar.value = done;
}

function step({ kind, progress: report }) {
  if (!report) return "Reading the file";
  if (report.phase === "compiling") return "Compiling the kernels, at their first use on this machine";
  if (kind === "table") return report.phase === "searching" ? "Trying ways to fill the gaps" : "Filling in the gaps";
  if (report.phase === "searching") return `Choosing the options on held-out entries: fit ${count(report.iteration)}`;
  const piece = report.frequency === null ? "block" : "slice";
  if (report.slices) return `Filling in: ${count(report.slices_done)} of ${counted(report.slices, piece)} done`;
  const target = report.target ? `, on the way to ${number(report.target)}` : "";
  return `Solving: misfit ${number(report.misfit)}${target}`;
}

/** A few words, for the list. */
export function brief(job) {
  const { result } = job;
  if (job.status === "queued") return job.position ? `Waiting, behind ${counted(job.position, "job")}` : "Waiting for a worker";
  if (job.status === "running") return step(job);
  if (!result) return job.error?.detail ?? "";
  if (job.kind === "table") return `${counted(filledCells(result), "cell")} filled in`;
  if (result.traces) {
    const snr = heldOutSnr(result);
    return `${counted(result.traces.filled, "trace")} filled in${snr ? ` · held-out SNR ${snr}` : ""}`;
  }
  const error = result.validation ?? result.held_out;
  const score = error && (error.rmse === null ? error.ndcg !== null && `nDCG ${number(error.ndcg, 3)}` : `RMSE ${number(error.rmse)}`);
  const quality = score ? `${result.validation ? "validation" : "held-out"} ${score}` : `misfit ${number(result.misfit)}`;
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
    return [`${step(job)}.`, `It goes on if you close this page.${again}`];
  }
  if (job.status === "canceled") return ["This job was canceled.", "It has no result."];
  if (job.status === "failed") return ["This job failed.", job.error.detail];
  if (job.result.traces) return volumeStory(job.result);
  if (job.kind === "table") return tableStory(job.result);
  if (job.result.options.objective === "ranking") return rankingStory(job.result);
  return [ending(job.result), quality(job.result, job.options)];
}

const filledCells = ({ columns }) => columns.reduce((sum, { filled }) => sum + filled, 0);

function tableStory(result) {
  const gapped = result.columns.filter(({ filled }) => filled);
  if (!gapped.length) {
    const entries = "If it lists entries, such as ratings, run it again and say so beside the button.";
    return ["Nothing to fill in.", `No column of values has an empty cell. ${result.warnings.length ? "" : entries}`];
  }
  const tested = gapped.filter(({ rmse, baseline_rmse: baseline }) => rmse !== null && baseline !== null);
  const better = tested.filter(({ rmse, baseline_rmse: baseline }) => rmse < baseline).length;
  const where = better === gapped.length ? (better === 1 ? "it" : "all of them") : `${count(better)} of them`;
  const sentences = [
    tested.length && `In a test on given cells, this did better than a simple guess in ${where}.`,
    "All that was given is unchanged.",
    result.suspects?.length && `${counted(result.suspects.length, "given cell looks", "given cells look")} wrong: see below.`,
  ];
  const headline = `Filled in ${counted(filledCells(result), "cell")} in ${counted(gapped.length, "column")}.`;
  return [headline, sentences.filter(Boolean).join(" ")];
}

function rankingStory(result) {
  const told = (where, score) =>
    score?.ndcg != null &&
    `On ${where}, the top 20 has an nDCG of ${number(score.ndcg, 3)} and a recall of ${number(score.recall, 3)}, ` +
      `where the most popular columns have ${number(score.popular_ndcg, 3)} and ${number(score.popular_recall, 3)}.`;
  const sentences = [told("held-out entries", result.held_out), told("the validation file", result.validation)];
  const [rows, cols] = result.shape;
  const ranked = `Ranked ${counted(cols, "column")} for each of ${counted(rows, "row")}, from ${counted(result.entries, "entry", "entries")}.`;
  return [
    result.converged ? ranked : ending(result),
    sentences.filter(Boolean).join(" ") ||
      "No entries were held out, so the quality of the lists is not known. To learn it, add a validation file.",
  ];
}

const heldOutSnr = ({ held_out: heldOut }) =>
  heldOut?.rmse > 0 && heldOut.mean_rmse > 0 && `${(20 * Math.log10(heldOut.mean_rmse / heldOut.rmse)).toFixed(1)} dB`;

function volumeStory(result) {
  const { traces, bad_shots: bad } = result;
  const denoised = result.options.denoise === true;
  if (!traces.filled && !denoised) return ["Nothing to fill in.", `Every trace of the ${traces.outside ? "survey" : "grid"} was recorded.`];
  const snr = heldOutSnr(result);
  const sentences = [
    snr
      ? `Held-out traces came back with an SNR of ${snr}, ${traces.grid ? "where" : "at the frequencies that"} the options were chosen${traces.grid ? "" : " on"}.`
      : "No traces were held out, so the error on the new ones is not known. To learn it, leave the error level empty.",
    bad?.length && `Noise had ruined ${counted(bad.length, "shot")}, now replaced: ${bad.join(", ")}.`,
    traces.outside && `${counted(traces.outside, "trace lies", "traces lie")} outside the survey, and stay dead unless \`extend\` is set.`,
    `The ${bad?.length ? "other " : ""}recorded traces are ${denoised ? "replaced by their fit" : "unchanged"}.`,
  ];
  const headline = traces.filled
    ? `Filled in ${counted(traces.filled, "trace")} from ${count(result.entries)} recorded ones.`
    : `Took the noise out of ${counted(result.entries, "trace")}.`;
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
  const advice = `To learn it, ${searchWasOff ? "leave the error level empty or " : ""}add a validation file.`;
  return sentences.join(" ") || `No entries were held out, so the error on missing ones is not known. ${advice}`;
}
