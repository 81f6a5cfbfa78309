// Every series' forecast, in a table that sorts and searches.

import { readDay } from "../api.js";
import { counted, move, periodOf, signedMove, unitOf } from "../format.js";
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

const KINDS = {
  rate: ["Rate", "Its changes are forecast, in percentage points."],
  cash: ["Cash", "Its price hardly moves."],
};

export const lower = (series) => series.quantiles["0.025"];
export const upper = (series) => series.quantiles["0.975"];

const HORIZONS = { day: [1, 5, 21], week: [1, 4, 13], month: [1, 3, 12] };

export function forecastPanel(model) {
  const [period, reach] = [periodOf(model), {}];
  const lengths = (HORIZONS[period] ?? [1, 2, 4]).map((count) => [counted(count, period), count]);
  let shown;
  const horizon = choice("Horizon", Object.fromEntries(lengths), lengths[0][0], () =>
    card.reload(),
  );
  const number = (title, unit, value, show, style) => ({
    title,
    unit,
    style,
    value,
    cell: (row) => show(value(row), row.kind),
  });
  const name = ({ symbol, status, kind }) => [
    symbolLink(model, symbol),
    symbol === model.benchmark && tag("muted", "Benchmark"),
    kind in KINDS && tag("muted", ...KINDS[kind]),
    status in STATUSES && tag("warn", ...STATUSES[status]),
  ];
  const forecasts = symbolTable(
    [
      {
        title: "Symbol",
        style: "text",
        value: (row) => row.symbol,
        cell: name,
        saved: {
          Symbol: (row) => row.symbol,
          "As of": () => shown.as_of,
          [`Horizon, ${period}s`]: () => shown.horizon,
          Unit: (row) => unitOf(row.kind),
          Status: (row) => row.status,
        },
      },
      number(hasRates(model) ? "Move" : "Return", "expected", (row) => row.mean, signedMove),
      number("Volatility", "over the horizon", (row) => row.volatility, move, "wide"),
      number(
        "Volatility",
        "annual",
        (row) => row.annual_volatility,
        (value, kind) => move(value, kind, 1),
      ),
      number("Value at risk", "99%", (row) => row.value_at_risk, move),
      number("Low", "of the band", lower, signedMove, "wide"),
      {
        title: "95% band",
        style: "wide graphic",
        cell: (row) => bar(lower(row), upper(row), -reach[unit(row)], reach[unit(row)]),
      },
      number("High", "of the band", upper, signedMove, "wide"),
    ],
    "Symbol",
  );
  const what = hasRates(model)
    ? "Of each rate's change in percentage points (pp), and each price's log return,"
    : "Of each series' log return";
  const card = panel({
    title: "Forecasts",
    about: `${what} over the horizon. Choose a symbol for its history and its parents.`,
    controls: [horizon.element, forecasts.search],
    body: forecasts.element,
    load: (model) => readDay(model, ["forecast"], { horizon: horizon.value() }),
    draw(forecast, latest) {
      const rows = Object.entries(forecast.series).map(([symbol, series]) => ({
        symbol,
        words: wordsOf(latest.series[symbol]),
        ...series,
      }));
      [model, shown, reach.points, reach.percent] = [latest, forecast, 0, 0];
      for (const row of rows)
        reach[unit(row)] = Math.max(reach[unit(row)], upper(row), -lower(row));
      forecasts.show(rows);
    },
  });
  return card;
}

const unit = ({ kind }) => (kind === "rate" ? "points" : "percent");

const hasRates = ({ series }) => Object.values(series).some(({ kind }) => kind === "rate");

/** What a series is found by, beside its symbol. */
export const wordsOf = ({ tags = {}, aliases = [] } = {}) => [...Object.values(tags), ...aliases];
