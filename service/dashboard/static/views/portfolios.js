// All portfolios, side by side.

import { call, readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { annual, exactPercent, percent, periodOf, signedPercent } from "../format.js";
import { address } from "../routes.js";
import { tag } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { inFormTerms } from "./definition-fields.js";

export const noPortfolios = () =>
  h("p.empty", "This model has no portfolios. Define one with New portfolio, under Portfolios.");

/** At the latest close, rules and views include those that the worker has yet to take. */
export const whenOf = (model) => ({ date: model.isPast ? model.as_of : null });

export async function readDefinitions(model) {
  const path = ["models", model.name, "portfolios"];
  return (await call("GET", path, { query: whenOf(model) })).portfolios;
}

export function portfoliosPanel() {
  const body = h("div");
  return panel({
    title: "Portfolios",
    about: "Forecast risk up to the next close, after this close's trades.",
    body,
    async load(model) {
      const names = Object.keys(await readDefinitions(model));
      const read = (name) =>
        readDay(model, ["weights", name]).then((day) => ({ name, ...day }), notYet);
      return (await Promise.all(names.map(read))).filter(Boolean);
    },
    draw: (rows, model) =>
      fill(body, rows.length ? table(columns(model, rows), rows) : noPortfolios()),
  });
}

/** A portfolio that was defined a moment ago has no weights until the worker has seen it. */
export function notYet(problem) {
  if (problem.status !== 404) throw problem;
}

function columns(model, rows) {
  const period = periodOf(model);
  const isOneLevel = rows.every((row) => row.risk_level === rows[0].risk_level);
  return [
    {
      title: "Portfolio",
      style: "text",
      saved: { Portfolio: (row) => row.name, "As of": (row) => row.as_of, Note: (row) => row.note },
      cell: ({ name, note }) => [
        h("a.symbol", { href: address(model.name, "portfolios", name) }, name),
        note && tag("warn", "See note", inFormTerms(note)),
      ],
    },
    {
      title: "Volatility",
      unit: "annual",
      value: (row) => annual(row.volatility, model),
      cell: (row) => percent(annual(row.volatility, model), 1),
    },
    {
      title: "Value at risk",
      unit: isOneLevel ? `1 ${period}, ${exactPercent(rows[0].risk_level)}` : `1 ${period}`,
      saved: {
        [`Value at risk, 1 ${period}`]: (row) => row.value_at_risk,
        Level: (row) => row.risk_level,
      },
      cell: (row) => [
        percent(row.value_at_risk),
        !isOneLevel && ` at ${exactPercent(row.risk_level)}`,
      ],
    },
    {
      title: "Turnover",
      unit: "this close",
      style: "wide",
      value: (row) => row.turnover,
      cell: (row) => percent(row.turnover, 1),
    },
    {
      title: "Return",
      unit: `last ${period}`,
      value: (row) => Math.expm1(row.net_return),
      cell: (row) => signedPercent(Math.expm1(row.net_return)),
    },
  ];
}
