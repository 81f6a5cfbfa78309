// Every series' forecast, in a table that sorts and searches.

import { readDay } from "../api.js";
import { annual, percent, signedPercent } from "../format.js";
import { symbolLink } from "../routes.js";
import { choice } from "../widgets/choice.js";
import { bar, tag } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { symbolTable } from "../widgets/table.js";

export const STATUSES = {
  new: ["New", "It has too little history, and is not traded yet."],
  halted: ["Halted", "It had no price at this close, and is not traded."],
  stale: ["Stale", "Its price is frozen, thin or long missing, and it is not traded."],
  duplicate: ["Duplicate", "It repeats another series, and is not traded."],
};

export const lower = (series) => series.quantiles["0.025"];
export const upper = (series) => series.quantiles["0.975"];
export const valueAtRisk = (series) => -series.quantiles["0.01"];

export function forecastPanel() {
  let model, days, reach;
  const horizon = choice("Horizon", { "1 day": 1, "5 days": 5, "21 days": 21 }, "1 day", () =>
    card.reload(),
  );
  const number = (title, unit, value, show, style) => ({
    title,
    unit,
    style,
    value,
    cell: (row) => show(value(row)),
  });
  const name = ({ symbol, status }) => [
    symbolLink(model, symbol),
    symbol === model.benchmark && tag("muted", "Benchmark"),
    status in STATUSES && tag("warn", ...STATUSES[status]),
  ];
  const forecasts = symbolTable(
    [
      { title: "Symbol", style: "text", value: (row) => row.symbol, cell: name },
      number("Return", "expected", (row) => row.mean, signedPercent),
      number("Volatility", "over the horizon", (row) => row.volatility, percent, "wide"),
      number(
        "Volatility",
        "annual",
        (row) => annual(row.volatility, days),
        (value) => percent(value, 1),
      ),
      number("Value at risk", "99%", valueAtRisk, percent),
      number("Low", "of the band", lower, signedPercent, "wide"),
      {
        title: "95% band",
        style: "wide graphic",
        cell: (row) => bar(lower(row), upper(row), -reach, reach),
      },
      number("High", "of the band", upper, signedPercent, "wide"),
    ],
    "Symbol",
  );
  const card = panel({
    title: "Forecasts",
    about:
      "Of each series' log return over the horizon. Choose a symbol for its history and its parents.",
    controls: [horizon.element, forecasts.search],
    body: forecasts.element,
    load: (model) => readDay(model, ["forecast"], { horizon: horizon.value() }),
    draw(forecast, latest) {
      const rows = Object.entries(forecast.series).map(([symbol, series]) => ({
        symbol,
        ...series,
      }));
      [model, days] = [latest, forecast.horizon];
      reach = Math.max(...rows.map((row) => Math.max(upper(row), -lower(row))));
      forecasts.show(rows);
    },
  });
  return card;
}
