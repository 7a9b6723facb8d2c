// Trying a model. Ids are sent as the text that was typed, so that a large one is never rounded.

import { explain, modelPath, send } from "./api.js";
import { card, field, fill, h, message, segments, textInput } from "./dom.js";
import { number } from "./format.js";

const COVERAGE = 0.9;

export function queryCard(job, signal) {
  const { options, held_out: calibrated } = job.result;
  const [row, col] = ["Row", "Column"].map((label) =>
    field(label, textInput({ required: true, placeholder: "an id" })),
  );
  const ask = (query, body) => send("POST", `${modelPath(job.id)}/${query}`, body, signal);
  const queries = {
    predict: {
      tab: "A value",
      button: "Predict",
      fields: [row, col],
      run: async (i, j) =>
        prediction(await ask("predict", { rows: [i], cols: [j], ...(calibrated && { coverage: COVERAGE }) })),
    },
    recommend: {
      tab: "Top 10 of a row",
      button: "Recommend",
      fields: [row],
      run: async (id) =>
        ranking(
          await ask("recommend", { row: id, n: 10 }),
          "Predicted",
          "This row has no entries, so these are the best for an average row.",
        ),
    },
    similar: {
      tab: "Similar columns",
      button: "Find similar",
      fields: [col],
      run: async (id) => ranking(await ask("similar", { col: id, n: 10 }), "Similarity", "This column has no entries."),
    },
  };
  const [button, answer] = [h("button"), h("div.answer", { role: "status" })];
  let query;

  function choose(name) {
    query = queries[name];
    for (const each of [row, col]) each.element.hidden = each.control.disabled = !query.fields.includes(each);
    button.textContent = query.button;
    fill(answer);
  }

  async function onsubmit(event) {
    event.preventDefault();
    const asked = query;
    const ids = asked.fields.map((each) => each.control.value);
    const shown = await asked.run(...ids).catch((problem) => h("p.error", message(explain(problem))));
    if (asked === query) fill(answer, shown);
  }

  choose("predict");
  const tabs = Object.fromEntries(Object.entries(queries).map(([name, { tab }]) => [name, tab]));
  const ranks = (options.transform ?? "none") === "none";
  const form = h("form.inline", { onsubmit }, row.element, col.element, button);
  return {
    element: card(
      "Try the model",
      "Give ids as they are in your file.",
      ranks && segments("Query", tabs, choose),
      form,
      answer,
    ),
    /** Fills in ids to try, unless the user has begun to type. */
    suggest(...ids) {
      [row, col].forEach(({ control }, side) => (control.value ||= String(ids[side])));
    },
  };
}

function prediction({ values: [value], imag, known: [known], lower, upper }) {
  const imaginary = imag ? ` ${imag[0] < 0 ? "−" : "+"} ${number(Math.abs(imag[0]))}i` : "";
  const between =
    lower &&
    `${100 * COVERAGE}% interval${imag ? " of the real part" : ""}: ${number(lower[0])} to ${number(upper[0])}`;
  return [
    h("p.value", number(value) + imaginary),
    between && h("p.muted", between),
    !known && h("p.caution", "The row or the column has no entries, so this is only an average."),
  ];
}

/** With trailing zeros, so that a column of scores lines up. */
const aligned = (score) => (Math.abs(score) >= 1e-4 && Math.abs(score) < 1000 ? score.toPrecision(4) : number(score));

function ranking({ cols, scores, known }, heading, unknown) {
  const rows = cols.map((id, place) =>
    h("tr", h("td.muted", String(place + 1)), h("td", h("bdi", String(id))), h("td", aligned(scores[place]))),
  );
  const table = h(
    "table.ranking",
    h("thead", h("tr", h("th", "#"), h("th", "Column"), h("th", heading))),
    h("tbody", rows),
  );
  return [
    !known && h("p.caution", unknown),
    rows.length ? table : known && h("p.muted", "There is no column left to offer."),
  ];
}
