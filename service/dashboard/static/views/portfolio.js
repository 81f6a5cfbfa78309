// One portfolio: its risk, its value through time, and its weights and trades.

import { readDay, readDays, readDefinitions } from "../api.js";
import { fill, h } from "../dom.js";
import { annual, counted, decimal, exactPercent, percent, signedPercent } from "../format.js";
import { address, symbolLink } from "../routes.js";
import { colour } from "../theme.js";
import { chart } from "../widgets/chart.js";
import { period } from "../widgets/choice.js";
import { barsFor, tiles } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { symbolTable } from "../widgets/table.js";
import { noPortfolios } from "./portfolios.js";
import { describe } from "./rules.js";

// Smaller trades than this are what the solver leaves of zero.
const LEAST_TRADE = 1e-9;
// Over fewer days, yearly figures are noise.
const LEAST_DAYS = 20;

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
      day ? riskTiles(day) : noPortfolios(),
    );
    if (shown.name !== name) {
      shown = { name, view: name && together("div.pair", weightsPanel(name), valuePanel(name)) };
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

function riskTiles(day) {
  const sum = (keep) =>
    Object.values(day.weights)
      .filter(keep)
      .reduce((total, weight) => total + weight, 0);
  const [long, short] = [sum((weight) => weight > 0), -sum((weight) => weight < 0)];
  const level = `1 day, ${exactPercent(day.risk_level)}`;
  const trades = Object.values(day.trades).filter((trade) => Math.abs(trade) > LEAST_TRADE).length;
  return tiles([
    [
      "Forecast volatility",
      percent(annual(day.volatility), 1),
      `a year; ${percent(day.volatility)} a day`,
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

function weightsPanel(name) {
  let model, bar;
  const trade = ({ trade }) =>
    Math.abs(trade) <= LEAST_TRADE
      ? h("span.faint", "–")
      : h(
          trade > 0 ? "span.buy" : "span.sell",
          trade > 0 ? "Buy " : "Sell ",
          Math.abs(trade) < 0.00005 ? "<0.01%" : percent(Math.abs(trade)),
        );
  const weights = symbolTable(
    [
      {
        title: "Symbol",
        style: "text",
        value: (row) => row.symbol,
        cell: (row) =>
          model.symbols.includes(row.symbol) ? symbolLink(model, row.symbol) : row.symbol,
      },
      {
        title: "Held",
        value: (row) => row.weight - row.trade,
        cell: (row) => percent(row.weight - row.trade),
      },
      { title: "Trade", value: (row) => Math.abs(row.trade), cell: trade },
      {
        title: "Target",
        value: (row) => row.weight,
        cell: (row) => h("strong", percent(row.weight)),
      },
      {
        title: h("span.unseen", "Target as a bar"),
        style: "wide graphic",
        cell: (row) => bar(row.weight),
      },
    ],
    "Target",
  );
  return panel({
    title: "Weights and trades",
    about: "Shares of the portfolio's value.",
    controls: weights.search,
    body: weights.element,
    load: (model) => readDay(model, ["weights", name]),
    draw(day, latest) {
      const targets = new Map(Object.entries(day.weights));
      [model, bar] = [latest, barsFor([...targets.values()])];
      // A symbol that has left the model has a trade, which sells it, and no weight.
      weights.show(
        Object.entries(day.trades).map(([symbol, trade]) => ({
          symbol,
          trade,
          weight: targets.get(symbol) ?? 0,
        })),
      );
    },
  });
}

function valuePanel(name) {
  const range = period("Period of the portfolio's value", "1Y", () => card.reload());
  const record = h("div");
  const value = chart({
    name: "Value of the portfolio",
    lines: [
      { value: (point) => point.value, style: () => ({ stroke: colour("accent"), width: 1.5 }) },
    ],
    tick: decimal,
    describe: (point) => [
      `Value ${decimal(point.value, 3)}`,
      `Day's return ${signedPercent(Math.expm1(point.net_return))}`,
    ],
  });
  const card = panel({
    title: "Value",
    about: "Net of costs, from 1 at the start.",
    controls: range.element,
    body: [value.element, record],
    load: (model) =>
      readDays(model, ["portfolios", name, "performance"], { start: range.start(model) }),
    draw({ points, summary }) {
      value.show(points);
      fill(
        record,
        summary.days < LEAST_DAYS
          ? h("p.empty", `Yearly figures follow after ${LEAST_DAYS} days.`)
          : recordTiles(summary),
      );
    },
  });
  return card;
}

const recordTiles = (summary) =>
  tiles([
    ["Return", signedPercent(Math.expm1(summary.annual_return), 1), "a year, compounded"],
    ["Volatility", percent(summary.annual_volatility, 1), "a year"],
    ["Sharpe ratio", decimal(summary.sharpe), `± ${decimal(summary.sharpe_standard_error)}`],
    ["Worst drawdown", percent(summary.max_drawdown, 1)],
  ]);
