// The form that defines a portfolio, or changes one.

import { call } from "../api.js";
import { h } from "../dom.js";
import { checkbox, field, outcome } from "../widgets/form.js";
import { symbolPicker } from "../widgets/picker.js";
import { RULES } from "./rules.js";

// Each number's title, what it is multiplied by for display, and its default if it has one.
const TARGETS = {
  target_volatility: ["Target volatility, % a year", 100],
  max_tracking_error: ["Most tracking error, % a year", 100],
  max_names: ["Most names", 1],
  min_position: ["Least position, %", 100],
  max_weight: ["Most in one name, %", 100],
  max_leverage: ["Most gross exposure, %", 100],
  max_turnover: ["Most turnover at a close, %", 100],
  cost: ["Trading cost, basis points", 10_000, "10"],
};
const FINER = {
  min_weight: ["Least in every name, %", 100],
  target_return: ["Least forecast return, % a year", 100],
  target_leverage: ["Scale down to gross exposure, %", 100],
  borrow_fee: ["Borrowing fee, % a year", 100, "0"],
  risk_aversion: ["Risk aversion", 1, "2.5"],
  cost_aversion: ["Aversion to trading", 1, "The rule's"],
  shrinkage: ["Shrinkage, %", 100, "0"],
  horizon: ["Horizon of risk, closes", 1, "1"],
  phase_out_days: ["Closes to phase out a name", 1, "10"],
  risk_level: ["Level of value at risk, %", 100, "99"],
};
const NUMBERS = { ...TARGETS, ...FINER };
const EXAMPLE =
  '{"risk_budgets": {"Energy": 0.2}, "budget_tag": "sector", "costs": {"KO": 0.0002}}';

const scaled = (value, scale) => (value == null ? "" : Number((value * scale).toPrecision(12)));
const isSet = (value) => (value?.constructor === Object ? Object.keys(value).length > 0 : value);

/** With no `name` it makes a new portfolio. `done(name)` follows a change, or with null none. */
export function definitionForm(model, { name, definition = {}, taken }, done) {
  const { rule = "min-variance", long_only, neutral, symbols, ...rest } = definition;
  const others = Object.fromEntries(
    Object.entries(rest).filter(([key, value]) => !(key in NUMBERS) && isSet(value)),
  );
  if (/^P[1-6]$/.test(rule)) others.churn_reduction = definition.churn_reduction;
  const track = typeof others.track === "string" ? others.track : "";
  if (track) delete others.track;
  // One limit for every value of a tag has fields of its own.
  const isByTag = ([key, group]) => key === group.tag && !group.value && group.min_weight == null;
  const [tag, byTag] = Object.entries(others.groups ?? {}).find(isByTag) ?? [];
  if (tag)
    others.groups = Object.fromEntries(
      Object.entries(others.groups).filter(([key]) => key !== tag),
    );
  if (!isSet(others.groups)) delete others.groups;
  const result = outcome();

  const numberInput = (key, value, placeholder = "None") =>
    h("input", { name: key, type: "number", step: "any", value, placeholder });
  const numbers = (table) =>
    Object.entries(table).map(([key, [title, scale, usual]]) =>
      field(title, numberInput(key, scaled(definition[key], scale), usual)),
    );
  const options = (values, chosen) =>
    Object.entries(values).map(([value, text]) =>
      h("option", { value, selected: value === chosen }, text),
    );
  const tags = Object.values(model.series).flatMap((each) => Object.keys(each.tags ?? {}));
  const tagNames = Object.fromEntries([...new Set(tag ? [tag, ...tags] : tags)].map((k) => [k, k]));

  function onRule({ target }) {
    form.elements.cost_aversion.value = "";
    form.elements.neutral.checked = target.value === "neutral";
    if (target.value === "risk-parity") form.elements.long_only.checked = true;
  }

  function read() {
    const given = Object.fromEntries(new FormData(form));
    const more = parsed(form.elements.others);
    if (!more) return null;
    const listed = given.symbols.split(/[\n,;]/).map((each) => each.trim());
    const fields = {
      rule: given.rule,
      long_only: "long_only" in given,
      neutral: "neutral" in given,
      track: given.track.trim() || null,
      symbols:
        given.symbols === symbols?.join(", ")
          ? symbols
          : listed.some(Boolean)
            ? listed.filter(Boolean)
            : null,
    };
    for (const [key, [, scale, usual]] of Object.entries(NUMBERS))
      if (given[key] || !usual) fields[key] = given[key] ? scaled(given[key], 1 / scale) : null;
    if (given.tag && given.most_by_tag) {
      const limit = { tag: given.tag, max_weight: scaled(given.most_by_tag, 0.01) };
      more.groups = { ...more.groups, [given.tag]: limit };
    }
    return { ...fields, ...more };
  }

  async function onsubmit(event) {
    event.preventDefault();
    const [json, chosen] = [read(), name ?? form.elements.portfolio.value];
    if (!json) return;
    const path = ["models", model.name, "portfolios", chosen];
    if (await result.send("Saved.", () => call("PUT", path, { json, query: { wait: 30 } })))
      done(chosen);
  }

  async function remove() {
    if (!confirm(`Stop publishing the portfolio ${name}? Its earlier weights are kept.`)) return;
    const path = ["models", model.name, "portfolios", name];
    if (await result.send("Deleted.", () => call("DELETE", path, { query: { wait: 30 } })))
      done("");
  }

  const nameInput = h("input", {
    name: "portfolio",
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9_.\\-]{0,63}",
    title: "Up to 64 letters, digits, dots, hyphens and underscores",
    oninput: ({ target }) =>
      target.setCustomValidity(taken.includes(target.value) ? "That name is taken." : ""),
  });
  const form = h(
    "form.card.stack",
    { onsubmit, "aria-label": "Definition" },
    h("h2", name ? `Edit ${name}` : "New portfolio"),
    h(
      "div.fields",
      !name && field("Name", nameInput),
      field(
        "Rule",
        h(
          "select",
          { name: "rule", onchange: onRule },
          options({ ...RULES, [rule]: RULES[rule] ?? rule }, rule),
        ),
      ),
      field(
        "Track a symbol or a book",
        symbolPicker(() => model.symbols, {
          name: "track",
          value: track,
          placeholder: model.benchmark ?? "None",
        }),
      ),
      h(
        "div",
        checkbox("long_only", "Long only", { checked: long_only }),
        checkbox("neutral", "Neutral to the benchmark", { checked: neutral }),
      ),
    ),
    h(
      "div.fields",
      numbers(TARGETS),
      Object.keys(tagNames).length > 0 && [
        field("Group by", h("select", { name: "tag" }, options(tagNames, tag))),
        field("Most in one group, %", numberInput("most_by_tag", scaled(byTag?.max_weight, 100))),
      ],
    ),
    field(
      "Symbols that it may hold",
      h(
        "textarea",
        { name: "symbols", rows: 1, placeholder: "All but the benchmark" },
        symbols?.join(", "),
      ),
    ),
    h(
      "details",
      { open: isSet(others) },
      h("summary", "More settings"),
      h(
        "div.stack",
        h("div.fields", numbers(FINER)),
        field(
          "Budgets, bounds and costs by symbol, as JSON",
          h(
            "textarea",
            {
              name: "others",
              rows: 3,
              placeholder: EXAMPLE,
              oninput: ({ target }) => target.setCustomValidity(""),
            },
            isSet(others) && JSON.stringify(others),
          ),
          "Any field of a definition can go here. Weights are fractions, so 0.2 is 20%.",
        ),
      ),
    ),
    result.element,
    h(
      "div.actions",
      h("button.primary", "Save"),
      h("button", { type: "button", onclick: () => done(null) }, "Cancel"),
      name && h("button", { type: "button", onclick: remove }, "Delete"),
    ),
  );
  return form;
}

/** The object that a text area holds, or else null, with a complaint beside it. */
function parsed(area) {
  try {
    const value = JSON.parse(area.value.trim() || "{}");
    if (value?.constructor === Object) return value;
  } catch {
    // The complaint below covers it.
  }
  area.closest("details").open = true;
  area.setCustomValidity(`Write an object, such as ${EXAMPLE}`);
  area.reportValidity();
  return null;
}
