// Adding or changing one limit. It takes percentages, where the service has fractions.

import { fill, h } from "../dom.js";
import { periodOf } from "../format.js";
import { field, nameFrom, nameInput } from "../widgets/form.js";
import { symbolPicker } from "../widgets/picker.js";
import { writer } from "../writes.js";

const OF_A_LOSS = ["min", "horizon", "level", "relative_to"];
const OF_A_SHARE = ["min", "by", "group"];
/** The title of each, and the fields that it takes beside its `max`. */
const MEASURES = {
  "value-at-risk": ["Value at risk", OF_A_LOSS],
  "expected-shortfall": ["Expected shortfall", OF_A_LOSS],
  "tracking-error": ["Tracking error", ["min", "relative_to"]],
  beta: ["Beta", ["min", "relative_to"]],
  "gross-exposure": ["Gross exposure", OF_A_SHARE],
  "net-exposure": ["Net exposure", OF_A_SHARE],
  weight: ["Weight", OF_A_SHARE],
};
const PRESETS = {
  "ucits-absolute": ["UCITS, absolute", []],
  "ucits-relative": ["UCITS, relative", ["relative_to"]],
  "18f-4-absolute": ["Rule 18f-4, absolute", []],
  "18f-4-relative": ["Rule 18f-4, relative", ["relative_to"]],
};
const KINDS = { ...MEASURES, ...PRESETS };
export const NO_COMPLIANCE =
  "A preset is a rule's test of the 20-day 99% value at risk. Keeping within it does not show that a fund complies with that rule.";

const rounded = (value) => Number(value.toPrecision(12));
const number = (name, more) => h("input", { type: "number", step: "any", name, ...more });
const options = (label, kinds) =>
  h(
    "optgroup",
    { label },
    Object.entries(kinds).map(([value, [title]]) => h("option", { value }, title)),
  );

/**
 * `known()` gives the `model`, the `names` of the book's limits, and the `tags` of its positions.
 * `edit(name, terms)` fills the form with a limit.
 */
export function limitForm(book, modelName, known) {
  const writing = writer(modelName);
  let [edited, bounded] = [null, null];
  const [summary, about] = [h("summary"), h("p.about")];
  const words = Object.fromEntries(
    ["max", "min", "horizon", "relative_to", "group"].map((key) => [key, h("span")]),
  );
  const text = (key) => form.elements[key].value.trim();
  const takes = (key) => KINDS[text("kind")][1].includes(key);
  const isPreset = () => text("kind") in PRESETS;

  function isMultiple() {
    if (isPreset()) return takes("relative_to");
    return text("kind") === "beta" || (takes("level") && text("relative_to") !== "");
  }

  const meaning = () => `${text("kind")} ${isMultiple()}`;

  function groups() {
    const { symbols, series, currency } = known().model;
    if (!text("by")) return symbols;
    const ofSeries = ({ tags, currency: code }) =>
      text("by") === "currency" ? (code ?? currency) : tags?.[text("by")];
    return [...new Set(Object.values(series).map(ofSeries))].filter(Boolean);
  }

  function listTags(chosen = text("by")) {
    const { model, tags } = known();
    const ofSeries = Object.values(model.series).flatMap((each) => Object.keys(each.tags ?? {}));
    const every = new Set([...ofSeries, ...tags, "currency", chosen].filter(Boolean));
    fill(
      form.elements.by,
      h("option", { value: "" }, text("kind") === "weight" ? "Each holding" : "The whole book"),
      [...every].map((value) => h("option", { value }, `Each ${value}`)),
    );
    form.elements.by.value = chosen;
  }

  /** Show the fields of the chosen measure, in its unit. */
  function adapt() {
    const { max, min, relative_to: reference } = form.elements;
    // 20% of one figure must not quietly become 20 times another.
    if (bounded !== meaning()) [bounded, max.value, min.value] = [meaning(), "", ""];
    listTags();
    for (const [key, part] of Object.entries(optional)) {
      const isIdle = key === "group" && !text("by") && text("kind") !== "weight";
      part.hidden = form.elements[key].disabled = !takes(key) || isIdle;
    }
    const unit = isMultiple() ? (text("kind") === "beta" ? "" : ", as a multiple") : ", in %";
    const isOfAll = !isMultiple() && !takes("by");
    fill(words.max, `At most${unit}`);
    fill(words.min, `At least${unit}`);
    fill(words.horizon, `Horizon, in ${periodOf(known().model)}s`);
    fill(words.relative_to, takes("level") ? "Relative to" : "Against");
    fill(words.group, text("by") ? `Only this ${text("by")}` : "Only this symbol");
    fill(about, explanation());
    max.max = isOfAll ? 100 : isMultiple() ? 1000 : 100_000;
    max.placeholder = isPreset() ? (isMultiple() ? "2" : "20") : "";
    reference.placeholder = takes("level") ? "Nothing" : "The benchmark";
    const hasNone = !isPreset() && !max.value && !min.value;
    max.setCustomValidity(hasNone ? "Give the most, the least or both." : "");
    const isCrossed = min.valueAsNumber > max.valueAsNumber;
    min.setCustomValidity(isCrossed ? "The least is above the most." : "");
  }

  function explanation() {
    if (isPreset()) return NO_COMPLIANCE;
    if (text("kind") === "beta") return "The bounds are betas, such as 1.2.";
    if (text("kind") === "tracking-error") return "The bounds are annual.";
    return isMultiple()
      ? `The bounds are multiples of the loss on as much money in ${text("relative_to")}.`
      : "The bounds are percentages of the net asset value.";
  }

  function edit(name, terms = {}) {
    edited = name;
    form.reset();
    const { elements } = form;
    elements.kind.value = terms.measure ?? terms.preset ?? "value-at-risk";
    listTags(terms.by ?? "");
    for (const key of ["horizon", "relative_to", "group"]) elements[key].value = terms[key] ?? "";
    bounded = meaning();
    for (const [key, scale] of scales())
      elements[key].value = terms[key] == null ? "" : rounded(terms[key] * scale);
    [elements.name.value, elements.name.readOnly] = [name ?? "", Boolean(name)];
    cancel.hidden = !name;
    fill(summary, name ? `Change ${name}` : "Add a limit");
    writing.element.replaceChildren();
    adapt();
    element.open = Boolean(name);
    if (name) elements.max.focus();
  }

  function scales() {
    const scale = isMultiple() ? 1 : 100;
    return Object.entries({ max: scale, min: scale, level: 100, horizon: 1 });
  }

  async function onsubmit(event) {
    event.preventDefault();
    const given = [...new FormData(form)].map(([key, value]) => [key, value.trim()]);
    const { kind, name: typed, ...terms } = Object.fromEntries(given.filter(([, value]) => value));
    for (const [key, scale] of scales()) if (key in terms) terms[key] = rounded(terms[key] / scale);
    const name = typed ?? nameFrom([kind, terms.group ?? terms.by].filter(Boolean).join("-"));
    const isTaken = !edited && known().names.includes(name);
    const receipt = await writing.write({
      method: "PUT",
      path: ["books", book, "limits", name],
      json: { [isPreset() ? "preset" : "measure"]: kind, ...terms },
      title: `Save the limit ${name}?`,
      action: "Save it",
      deletes: isTaken && `It replaces the limit that is called ${name} now.`,
      done: `The limit ${name} was saved.`,
      book,
    });
    if (receipt) edit(null);
  }

  const references = () => [...known().model.books, ...known().model.symbols];
  const optional = {
    horizon: field(words.horizon, number("horizon", { min: 1, step: 1, placeholder: "1" })),
    level: field("Confidence, in %", number("level", { min: 50, max: 99.99, placeholder: "99" })),
    relative_to: field(
      words.relative_to,
      symbolPicker(references, { name: "relative_to" }),
      "A symbol or another book.",
    ),
    by: field("Applies to", h("select", { name: "by" })),
    group: field(words.group, symbolPicker(groups, { name: "group", placeholder: "All of them" })),
    min: field(words.min, number("min")),
  };
  const kinds = [options("Measures", MEASURES), options("Presets", PRESETS)];
  const cancel = h("button", { type: "button", onclick: () => edit(null) }, "Cancel");
  const form = h(
    "form.stack",
    { onsubmit, oninput: adapt },
    h(
      "div.fields.even",
      field("Measure", h("select", { name: "kind" }, kinds)),
      ["horizon", "level", "relative_to", "by", "group"].map((key) => optional[key]),
      field(words.max, number("max")),
      optional.min,
      field(
        "Counts from",
        h("input", { type: "date", name: "date" }),
        "By default the last close. Earlier closes keep their checks.",
      ),
      field("Name", nameInput({ name: "name", required: false }), "By default the measure's."),
    ),
    about,
    writing.element,
    h("div.actions", h("button", "Save the limit"), cancel),
  );
  const element = h("details.writes.no-print", { ontoggle: adapt }, summary, form);
  edit(null);
  return { element, edit };
}
