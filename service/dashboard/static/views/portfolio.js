// One portfolio: its rules and its risk, above its trades, its value and a book.

import { readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { annual, counted, decimal, exactPercent, percent, periodOf } from "../format.js";
import { address } from "../routes.js";
import { tiles } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { definitionForm } from "./definition.js";
import { inFormTerms } from "./definition-fields.js";
import { groupWeightsPanel } from "./group-weights.js";
import { viewsPanel } from "./opinions.js";
import { ordersPanel } from "./orders.js";
import { noPortfolios, readDefinitions } from "./portfolios.js";
import { describe } from "./rules.js";
import { valuePanel } from "./value.js";
import { isTrade, weightsPanel } from "./weights.js";

/** With no name, it shows the model's first portfolio. */
export function portfolioView(asked) {
  const links = h("nav.choice", { "aria-label": "Portfolios" });
  const [title, rules, risk, below] = [
    h("span", asked ?? "Portfolios"),
    h("span"),
    h("div"),
    h("div"),
  ];
  const editor = h("div", { hidden: true });
  let [shown, latest] = [{}, {}];

  function edit(isNew) {
    const { model, definitions, name } = latest;
    const subject = isNew ? {} : { name, definition: definitions[name] };
    function done(chosen) {
      editor.hidden = true;
      editor.replaceChildren();
      (isNew ? create : change).focus();
      if (chosen === null) return;
      const target = address(model.name, "portfolios", ...(chosen ? [chosen] : []));
      if (location.hash === target) top.reload();
      else location.hash = target;
    }
    editor.replaceChildren(definitionForm(model, subject, done));
    editor.hidden = false;
    editor.querySelector("input, select").focus();
  }

  const button = (text, isNew) =>
    h("button.writes", { type: "button", hidden: true, onclick: () => edit(isNew) }, text);
  const [change, create] = [button("Edit", false), button("New portfolio", true)];

  async function load(model) {
    const definitions = await readDefinitions(model);
    const name = asked ?? Object.keys(definitions)[0];
    latest = { model, definitions, name };
    // A past close's rules are there to be read: saving them would replace today's.
    create.hidden = Boolean(model.isPast);
    change.hidden = create.hidden || !Object.hasOwn(definitions, name);
    editor.hidden = create.hidden || !editor.firstChild;
    const link = (each) =>
      h(
        "a",
        { href: address(model.name, "portfolios", each), "aria-current": each === name && "page" },
        each,
      );
    fill(links, Object.keys(definitions).map(link));
    return {
      name,
      definition: definitions[name],
      day: name && (await readDay(model, ["weights", name])),
    };
  }

  function draw({ name, definition, day }, model) {
    fill(title, name ?? "Portfolios");
    fill(rules, definition && describe(definition));
    fill(
      risk,
      day?.note && notice("warn", "Note.", inFormTerms(day.note)),
      day ? riskTiles(day, model) : noPortfolios(),
    );
    const takesViews = definition?.rule === "mean-variance";
    const hasGroups = Object.keys(definition?.groups ?? {}).length > 0;
    const layout = JSON.stringify([name, takesViews, hasGroups]);
    if (shown.layout !== layout) {
      shown = { layout, view: name && details(name, takesViews, hasGroups) };
      below.replaceChildren(shown.view?.element ?? "");
    }
    shown.view?.update(model);
  }

  const top = panel({
    title,
    about: rules,
    controls: [links, change, create],
    body: risk,
    dependent: below,
    load,
    draw,
  });
  return { element: h("div.stack.subject", top.element, editor, below), update: top.update };
}

function details(name, takesViews, hasGroups) {
  const extras = [takesViews && viewsPanel(name), hasGroups && groupWeightsPanel(name)];
  const beside = together("div.stack", ...extras.filter(Boolean), valuePanel(name));
  const pair = together("div.pair.ragged", weightsPanel(name), beside);
  return together("div.stack", pair, ordersPanel(name));
}

function riskTiles(day, model) {
  const sum = (keep) =>
    Object.values(day.weights)
      .filter(keep)
      .reduce((total, weight) => total + weight, 0);
  const [long, short] = [sum((weight) => weight > 0), -sum((weight) => weight < 0)];
  const level = `1 ${periodOf(model)}, ${exactPercent(day.risk_level)}`;
  const trades = Object.values(day.trades).filter(isTrade).length;
  const cash = 1 - long + short;
  const inCash = Math.abs(cash) >= 0.005 ? `, ${percent(cash, 0)} cash` : "";
  return tiles([
    [
      "Forecast volatility",
      percent(annual(day.volatility, model), 1),
      `a year; ${percent(day.volatility)} a ${periodOf(model)}`,
    ],
    ...(day.tracking_error == null
      ? []
      : [["Tracking error", percent(day.tracking_error), "a year"]]),
    ["Value at risk", percent(day.value_at_risk), level],
    ["Expected shortfall", percent(day.expected_shortfall), level],
    [
      "Gross exposure",
      percent(long + short, 0),
      `${percent(long, 0)} long, ${percent(short, 0)} short${inCash}`,
    ],
    [
      "Turnover",
      percent(day.turnover),
      trades
        ? `${counted(trades, "trade")}, costing ${decimal(10_000 * day.cost)} bp`
        : "no trades at this close",
    ],
  ]);
}
