// The form's option fields, made from the service's OpenAPI document so that they never fall behind it.

import { apiDocument } from "./api.js";
import { field, h, textInput } from "./dom.js";

/** The fields that are in view, by the kind of job. */
export const AT_HAND = {
  entries: ["eta", "rank", "penalty", "priors"],
  traces: ["eta", "denoise", "fmin", "fmax"], // Those that both shots and stacks take.
  table: ["missing", "add_times"],
};

const WORDING = {
  missing: { label: "Codes for no value", hint: "Such as -999 or ERR, with commas between", placeholder: "none" },
  add_times: { label: "Add absent times", hint: "A row for each step that a regular series lacks" },
  denoise: { label: "Denoise", hint: "Replace the recorded traces too" },
  fmin: { label: "Lowest frequency", hint: "In Hz", placeholder: "auto" },
  fmax: { label: "Highest frequency", hint: "In Hz", placeholder: "auto" },
  eta: { label: "Error level", hint: "Relative, as in 0.2", placeholder: "auto" },
  rank: { label: "Rank", hint: "The most factor columns", placeholder: "auto" },
  penalty: { label: "Penalty", hint: "huber and student_t resist outliers" },
};

/** The folded-away options are grouped by the first pattern that their name matches. */
const GROUPS = [
  ["Reading the file", /_column$|^(layout|shape|duplicates)$/],
  ["Tables", /^(missing|sheet|encoding|period|add_times|coverage)$/],
  ["Clicks and lists", /^(objective|zero_weight|value_power|neighbour|pool)/],
  ["In a pipeline", /^(base_job|entries_url|distributed|webhook)$/],
  ["Priors and the start", /^(prior|omega|pattern|warm|init)/],
  ["Seismic data", /^(transform|reciprocity|drop_bad_shots|fm(in|ax)|continuation|balance|denoise|\w+_byte|extend|lags|window_\w+)$/],
  ["Budget and accuracy", /^(method|max_sweeps|time_limit|tolerance|seed|precision)$/],
  ["The model", /./],
];

/** The schema of each option, by name. */
export async function optionSchemas() {
  const { paths } = await apiDocument();
  const { properties } = paths["/v1/jobs"].post.requestBody.content["multipart/form-data"].schema;
  return Object.entries(properties).filter(([, schema]) => schema.format !== "binary");
}

/** Every value that an option takes, or null where it takes any number or text. */
function choices(schema) {
  if (schema.anyOf) {
    const parts = schema.anyOf.map(choices);
    return parts.includes(null) ? null : parts.flat();
  }
  if (schema.maxLength === 0) return [];
  return schema.enum ?? (schema.type === "boolean" ? ["true", "false"] : null);
}

export function optionField(name, schema) {
  const { label = name, hint = schema.description, placeholder } = WORDING[name] ?? {};
  const values = choices(schema);
  const control = values
    ? h(
        "select",
        { name },
        h("option", { value: "" }, "default"),
        values.map((value) => h("option", String(value))),
      )
    : textInput({ name, placeholder });
  // A list shows its own values, so the sentence that names them is left out.
  return field(label, control, values ? hint.replace(/ Takes .*$/, "") : hint);
}

/** Fieldsets for a list of [name, field]. */
export function grouped(fields) {
  const groupOf = (name) => GROUPS.find(([, pattern]) => pattern.test(name))[0];
  const titles = [GROUPS.at(-1), ...GROUPS.slice(0, -1)].map(([title]) => title);
  return titles.map((title) => {
    const members = fields.filter(([name]) => groupOf(name) === title).map(([, made]) => made.element);
    return h("fieldset", h("legend", title), h("div.fields", members));
  });
}
