// A portfolio's value through time, and its record over that time.

import { readDays } from "../api.js";
import { fill, h } from "../dom.js";
import { decimal, percent, signedPercent } from "../format.js";
import { chart, curve } from "../widgets/chart.js";
import { period } from "../widgets/choice.js";
import { tiles } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";

// Over fewer days, yearly figures are noise.
const LEAST_DAYS = 20;

export function valuePanel(name) {
  const range = period("Period of the portfolio's value", "1Y", () => card.reload());
  const record = h("div");
  const value = chart({
    name: "Value of the portfolio",
    lines: [curve("value")],
    tick: decimal,
    describe: (point) => [
      `Value ${decimal(point.value, 3)}`,
      `Day's return ${signedPercent(Math.expm1(point.net_return))}`,
    ],
  });
  const card = panel({
    title: "Value",
    about: "Net of costs, from 1 when the portfolio began.",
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
