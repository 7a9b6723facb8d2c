// Trying a model. Ids are sent as the text that was typed, so that a large one is never rounded.

import { download, explain, jobPath, modelPath, send } from "./api.js";
import { card, field, fill, h, message, segments, textInput } from "./dom.js";
import { number } from "./format.js";

const COVERAGE = 0.9;
const REASONS = 2;

export function queryCard(job, signal) {
  const { options, held_out, col_features } = job.result;
  const events = options.objective === "ranking";
  const [row, col] = ["Row", "Column"].map((label) =>
    field(label, textInput({ required: true, placeholder: "an id" })),
  );
  const chosen = field("Its columns", textInput({ required: true, placeholder: "id, id, …" }));
  const filter = filterFields(col_features?.columns ?? {});
  const ask = (query, body) => send("POST", `${modelPath(job.id)}/${query}`, body, signal);
  const top = async (who) =>
    ranking(
      await ask("recommend", { ...who, where: filter.where(), explain: REASONS }),
      events ? "Score" : "Predicted",
      "This row has no entries, so these are the best for an average row.",
    );
  const predict = {
    tab: events ? "A score" : "A value",
    button: "Predict",
    fields: [row, col],
    run: async (i, j) =>
      prediction(await ask("predict", { rows: [i], cols: [j], ...(held_out && !events && { coverage: COVERAGE }) })),
  };
  const recommend = {
    tab: "Top 10 of a row",
    button: "Recommend",
    fields: [row, ...filter.fields],
    run: (id) => top({ row: id }),
  };
  const foldIn = {
    tab: "A new row",
    button: "Recommend",
    fields: [chosen, ...filter.fields],
    run: (ids) => top({ entries: { cols: ids.split(",").flatMap((id) => id.trim() || []) } }),
  };
  const similar = {
    tab: "Similar columns",
    button: "Find similar",
    fields: [col, ...filter.fields],
    async run(id) {
      const reply = await ask("similar", { col: id, where: filter.where() });
      const title = titleOf(reply, id);
      return [
        title && h("p.muted", "Like ", h("bdi", title)),
        ranking(reply, "Similarity", "This column has no entries."),
      ];
    },
  };
  const queries = events ? { recommend, foldIn, similar, predict } : { predict, recommend, similar };
  const fields = [row, col, ...(events ? [chosen] : []), ...filter.fields];
  const [button, answer] = [h("button"), h("div.answer", { role: "status" })];
  const failure = (problem) => h("p.error", message(explain(problem)));
  let query;

  function choose(name) {
    query = queries[name];
    for (const each of fields) each.element.hidden = each.control.disabled = !query.fields.includes(each);
    button.textContent = query.button;
    fill(answer);
  }

  async function onsubmit(event) {
    event.preventDefault();
    const asked = query;
    const shown = await asked.run(...asked.fields.map((each) => each.control.value)).catch(failure);
    if (asked === query) fill(answer, shown);
  }

  choose(Object.keys(queries)[0]);
  const tabs = Object.fromEntries(Object.entries(queries).map(([name, { tab }]) => [name, tab]));
  const ranks = (options.transform ?? "none") === "none";
  const form = h("form.inline", { onsubmit }, ...fields.map((each) => each.element), button);
  const saveAll = () =>
    download(`${jobPath(job.id)}/recommendations?format=csv`, `${job.id.slice(0, 8)}-recommendations.csv`).catch(
      (problem) => fill(answer, failure(problem)),
    );
  return {
    element: card(
      "Try the model",
      [
        "Give ids as they are in your file. ",
        ranks && h("button.link", { onclick: saveAll }, "Download every row’s top 10"),
      ],
      ranks && segments("Query", tabs, choose),
      form,
      answer,
    ),
    /** Fills in ids to try, unless the user has typed or is about to. */
    suggest(i, j) {
      [row, col, chosen].forEach(({ control }, place) => {
        if (control !== document.activeElement) control.value ||= String(place ? j : i);
      });
    },
  };
}

/** A condition on one column of the table of features. With no table there are no fields. */
function filterFields(kinds) {
  const names = Object.keys(kinds).filter((name) => kinds[name] !== "vector");
  const choices = names.map((name) => h("option", { value: name }, name));
  const name = field("Only where", h("select", h("option", { value: "" }, "no filter"), choices));
  const value = field("is", textInput({ placeholder: "x or min..max" }));

  function where() {
    const [column, text] = [name.control.value, value.control.value.trim()];
    if (!column) return undefined;
    const [min, max] = ["number", "date"].includes(kinds[column]) ? text.split("..") : [];
    return { [column]: max === undefined ? text : { min, max } };
  }

  return { fields: names.length ? [name, value] : [], where };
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

/** An id may be `constructor`, which every object has. */
const titleOf = ({ titles = {} }, id) => (Object.hasOwn(titles, id) ? titles[id] : null);

function ranking(reply, heading, unknownRow) {
  const { cols, scores, known, because, unknown = [] } = reply;
  const listed = (ids) => ids.map((id, place) => [place > 0 && " · ", h("span", { dir: "auto" }, nameOf(id))]);
  const nameOf = (id) => titleOf(reply, id) ?? String(id);
  const item = (id, reasons = []) => [
    h("bdi", nameOf(id)),
    titleOf(reply, id) && [" ", h("code.muted", String(id))],
    reasons.length > 0 && h("p.hint", "because of ", listed(reasons)),
  ];
  const rows = cols.map((id, place) =>
    h("tr", h("td.muted", String(place + 1)), h("td", item(id, because?.[place])), h("td", aligned(scores[place]))),
  );
  const table = h(
    "table.ranking",
    h("thead", h("tr", h("th", "#"), h("th", "Column"), h("th", heading))),
    h("tbody", rows),
  );
  return [
    unknown.length > 0 && h("p.caution", "Left out, as the model does not have them: ", listed(unknown)),
    !known && h("p.caution", unknownRow),
    rows.length ? table : known && h("p.muted", "There is no column left to offer."),
  ];
}
