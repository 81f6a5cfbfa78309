// A portfolio's weights, and the trades that lead to them.

import { readDay } from "../api.js";
import { h } from "../dom.js";
import { percent } from "../format.js";
import { symbolLink } from "../routes.js";
import { barsFor } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { symbolTable } from "../widgets/table.js";

// Anything smaller is what the solver leaves of zero.
export const isTrade = (change) => Math.abs(change) > 1e-9;

function order({ trade }) {
  if (!isTrade(trade)) return h("span.faint", "–");
  const size = Math.abs(trade) < 0.00005 ? "<0.01%" : percent(Math.abs(trade));
  return trade > 0 ? h("span.buy", `Buy ${size}`) : h("span.sell", `Sell ${size}`);
}

export function weightsPanel(name) {
  let model, bar;
  const weights = symbolTable(
    [
      {
        title: "Symbol",
        style: "text",
        value: (row) => row.symbol,
        cell: (row) => symbolLink(model, row.symbol),
        saved: { Symbol: (row) => row.symbol, "As of": () => model.as_of },
      },
      {
        title: "Held",
        value: (row) => row.weight - row.trade,
        cell: (row) => percent(row.weight - row.trade),
      },
      { title: "Trade", value: (row) => row.trade, bySize: true, cell: order },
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
    "Trade",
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
      const rows = Object.entries(day.trades).map(([symbol, trade]) => ({
        symbol,
        trade,
        weight: targets.get(symbol) ?? 0,
      }));
      // Sorting is stable, so the names that do not trade follow by their size.
      weights.show(rows.sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight)));
    },
  });
}
