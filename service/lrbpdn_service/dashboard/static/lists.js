// How well a model of events ranks, beside showing everyone the most popular columns.

import { card, h } from "./dom.js";
import { counted, number } from "./format.js";

export function listsCard({ held_out: heldOut, validation }) {
  const score = heldOut ?? validation;
  const bars = [
    ["nDCG of this model", score.ndcg, true],
    ["nDCG of its factors alone, as in a vector index", score.factors_ndcg, true],
    ["nDCG of popularity", score.popular_ndcg, false],
    ["Recall of this model", score.recall, true],
    ["Recall of popularity", score.popular_recall, false],
  ].filter(([, value]) => value !== null);
  const longest = Math.max(...bars.map(([, value]) => value)) || 1;
  const rows = bars.map(([label, value, ours]) => {
    const bar = h(ours ? "span.bar.ours" : "span.bar");
    bar.style.width = `${(100 * value) / longest}%`;
    return h("li", h("span", label), h("strong", number(value, 3)), bar);
  });
  const entries = counted(score.entries, "entry", "entries");
  const note = `Each row's top 20, scored on ${entries} ${heldOut ? "held out" : "of the validation file"}. More is better.`;
  return card("Quality of the lists", note, h("ul.bars", rows));
}
