// One portfolio: its rules and its risk, above its value and its weights.

import { readDay, readDefinitions } from "../api.js";
import { fill, h } from "../dom.js";
import { annual, counted, decimal, exactPercent, percent, periodOf } from "../format.js";
import { address } from "../routes.js";
import { tiles } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { noPortfolios } from "./portfolios.js";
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
  let shown = {};

  async function load(model) {
    const definitions = await readDefinitions(model);
    const name = asked ?? Object.keys(definitions)[0];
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
      day?.note && notice("warn", "Note.", day.note),
      day ? riskTiles(day, model) : noPortfolios(),
    );
    if (shown.name !== name) {
      shown = {
        name,
        view: name && together("div.pair.ragged", valuePanel(name), weightsPanel(name)),
      };
      below.replaceChildren(shown.view?.element ?? "");
    }
    shown.view?.update(model);
  }

  const top = panel({
    title,
    about: rules,
    controls: links,
    body: risk,
    dependent: below,
    load,
    draw,
  });
  return { element: h("div.stack.subject", top.element, below), update: top.update };
}

function riskTiles(day, model) {
  const sum = (keep) =>
    Object.values(day.weights)
      .filter(keep)
      .reduce((total, weight) => total + weight, 0);
  const [long, short] = [sum((weight) => weight > 0), -sum((weight) => weight < 0)];
  const level = `1 ${periodOf(model)}, ${exactPercent(day.risk_level)}`;
  const trades = Object.values(day.trades).filter(isTrade).length;
  return tiles([
    [
      "Forecast volatility",
      percent(annual(day.volatility, model), 1),
      `a year; ${percent(day.volatility)} a ${periodOf(model)}`,
    ],
    ["Value at risk", percent(day.value_at_risk), level],
    ["Expected shortfall", percent(day.expected_shortfall), level],
    [
      "Gross exposure",
      percent(long + short, 0),
      `${percent(long, 0)} long, ${percent(short, 0)} short`,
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
