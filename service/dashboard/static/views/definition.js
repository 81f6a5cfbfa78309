// The form that defines a portfolio, or changes one.

import { call } from "../api.js";
import { h } from "../dom.js";
import { confirmed } from "../widgets/confirm.js";
import { checkbox, field, nameInput, outcome } from "../widgets/form.js";
import { symbolPicker } from "../widgets/picker.js";
import {
  FINER,
  inFormTerms,
  NUMBERS,
  OF_VIEWS,
  scaled,
  scaleOf,
  TARGETS,
  WHOLE,
} from "./definition-fields.js";
import { readDefinitions } from "./portfolios.js";
import { describe, RULES } from "./rules.js";

// The boxes that a rule ticks.
const TICKS = { neutral: "neutral", "risk-parity": "long_only" };
// Stated outright, so that the baseline of views is steady in a model of any version.
const MARKET_RETURN = 0.05;
const EXAMPLE =
  '{"risk_budgets": {"Energy": 0.2}, "budget_tag": "sector", "costs": {"KO": 0.0002}}';

const isSet = (value) => (value?.constructor === Object ? Object.keys(value).length > 0 : value);

/** With no `name` it makes a new portfolio. `done(name)` follows a change, or with null none. */
export function definitionForm(model, { name, definition = {} }, done) {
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
  const result = outcome(inFormTerms);

  const start = rule === "mean-variance" ? {} : { market_return: MARKET_RETURN };
  function numberField(
    key,
    [title, unit, min, max, usual],
    stored = definition[key] ?? start[key],
  ) {
    const [value, step] = [scaled(stored, scaleOf(unit)), WHOLE.includes(key) ? 1 : "any"];
    const input = h("input", {
      name: key,
      type: "number",
      min,
      max,
      step,
      value,
      placeholder: usual ?? "None",
    });
    return field(unit ? `${title}, ${unit}` : title, input);
  }
  const numbers = (table) => Object.entries(table).map(([key, kind]) => numberField(key, kind));
  const [marketField] = numbers(OF_VIEWS);
  const options = (values, chosen) =>
    Object.entries(values).map(([value, text]) =>
      h("option", { value, selected: value === chosen }, text),
    );
  const tags = Object.values(model.series).flatMap((each) => Object.keys(each.tags ?? {}));
  const tagNames = Object.fromEntries([...new Set(tag ? [tag, ...tags] : tags)].map((k) => [k, k]));

  let ticked = null;
  /** It takes back only what the last rule chose, and nothing that the user did. */
  function onRule({ target }) {
    const { cost_aversion: aversion, [TICKS[target.value]]: box } = form.elements;
    if (aversion.value === aversion.defaultValue) aversion.value = "";
    if (ticked) ticked.checked = false;
    ticked = box && !box.checked ? box : null;
    if (ticked) ticked.checked = true;
    offerMarket();
  }

  function offerMarket() {
    const { rule: chosen, market_return: input } = form.elements;
    const isUsed = chosen.value === "mean-variance" || definition.market_return != null;
    marketField.hidden = input.disabled = !isUsed;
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
    for (const [key, [, unit, , , usual]] of Object.entries(NUMBERS))
      if (given[key] || !usual)
        fields[key] = given[key] ? scaled(given[key], 1 / scaleOf(unit)) : null;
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
    if (!name && !(await mayTake(chosen))) return;
    const path = ["models", model.name, "portfolios", chosen];
    if (await result.send("Saved.", () => call("PUT", path, { json, query: { wait: 30 } })))
      done(chosen);
  }

  /** Asked afresh, since someone else may have used the name since this form was opened. */
  async function mayTake(chosen) {
    let taken;
    if (!(await result.attempt(async () => (taken = await readDefinitions(model))))) return false;
    return (
      !Object.hasOwn(taken, chosen) ||
      confirmed({
        title: `There is already a portfolio ${chosen}`,
        content: [
          describe(taken[chosen]),
          "Your rules would replace these. It would keep its holdings and its record.",
        ],
        action: "Replace its rules",
        danger: true,
      })
    );
  }

  async function remove() {
    const title = `Delete the portfolio ${name}?`;
    const content =
      "Its earlier weights are kept. A new portfolio of this name starts a new record.";
    if (!(await confirmed({ title, content, action: "Delete", danger: true }))) return;
    const path = ["models", model.name, "portfolios", name];
    if (await result.send("Deleted.", () => call("DELETE", path, { query: { wait: 30 } })))
      done("");
  }

  const form = h(
    "form.card.stack.writes",
    {
      onsubmit,
      onclick: ({ target }) => target === ticked && (ticked = null),
      "aria-label": "Definition",
    },
    h("h2", name ? `Edit ${name}` : "New portfolio"),
    h(
      "div.fields",
      !name && field("Name", nameInput({ name: "portfolio" })),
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
      marketField,
      Object.keys(tagNames).length > 0 && [
        field("Group by", h("select", { name: "tag" }, options(tagNames, tag))),
        numberField("most_by_tag", ["Most in one group", "%", -10_000, 10_000], byTag?.max_weight),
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
  // The browser can point at a number out of its range only if that is in sight.
  form.addEventListener(
    "invalid",
    ({ target }) => target.closest("details")?.toggleAttribute("open", true),
    true,
  );
  offerMarket();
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
  area.setCustomValidity(`Write an object, such as ${EXAMPLE}`);
  area.reportValidity();
  return null;
}
