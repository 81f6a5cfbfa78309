// How a book bends: its greeks, its dv01 by tenor, and its profit against a move of the market.

import { fill, h } from "../dom.js";
import { money, signedMoney, signedPercent, significant } from "../format.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { barsFor, tiles } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { symbolTable, table } from "../widgets/table.js";
import { amountColumn, leftOut, nameColumn, rowsOf } from "./book-risk.js";
import { fractionOf, wholeOf } from "./book-shares.js";

const PAGE_ROWS = 10;

/** The title, the field and the unit of each. */
export const GREEKS = [
  ["Delta", "delta", "money in the underlying"],
  ["Gamma", "gamma", "delta added by a rise of 1%"],
  ["Vega", "vega", "profit on a point of volatility"],
  ["Theta", "theta", "profit in a calendar day"],
  ["dv01", "dv01", "loss on a rise of one basis point"],
];

export const hasContracts = (risk) => Object.keys(risk.contracts).length > 0;

/** A card that only some books need. It shows once `load` gives something. */
export function optionalPanel({ draw, ...parts }) {
  const card = panel({
    ...parts,
    draw(data, model) {
      card.element.hidden = !data;
      if (data) draw(data, model);
    },
  });
  card.element.hidden = true;
  return card;
}

export const riskIf = (book, isNeeded) => async (model) => {
  const risk = await book.risk(model);
  return isNeeded(risk) && risk;
};

export function greeksPanel(book) {
  const totals = h("div.stack");
  const columns = GREEKS.map(([title, key]) => ({ ...amountColumn(title, key), bySize: true }));
  const positions = symbolTable([nameColumn("Position"), ...columns], "Delta", PAGE_ROWS);
  return optionalPanel({
    title: "Greeks",
    about: "They are in the book's currency, so the positions' add up to the book's.",
    controls: positions.search,
    body: [totals, positions.element],
    load: riskIf(book, hasContracts),
    draw(risk) {
      fill(
        totals,
        tiles(GREEKS.map(([title, key, unit]) => [title, money(risk.greeks[key]), unit])),
        leftOut(risk),
      );
      positions.show(rowsOf(risk.positions).map(({ symbol, greeks }) => ({ symbol, ...greeks })));
    },
  });
}

function tenorOf(years) {
  if (years == null) return "–";
  const [count, unit] = years >= 1 ? [years, "year"] : [Math.round(120 * years) / 10, "month"];
  return `${significant(count, 4)} ${unit}${count === 1 ? "" : "s"}`;
}

export function tenorsPanel(book) {
  const body = h("div");
  return optionalPanel({
    title: "dv01 by tenor",
    about: "The loss if that rate alone rises by one basis point.",
    body,
    load: riskIf(book, (risk) => Object.keys(risk.dv01_by_tenor).length > 0),
    draw(risk) {
      const rows = rowsOf(risk.dv01_by_tenor);
      const bar = barsFor(rows.map((row) => row.dv01));
      const columns = [
        nameColumn("Rate"),
        { title: "Curve", style: "text", cell: (row) => row.curve ?? "–" },
        {
          title: "Tenor",
          cell: (row) => tenorOf(row.tenor),
          saved: { "Tenor, years": (row) => row.tenor },
        },
        amountColumn("dv01", "dv01"),
        { title: "", style: "wide graphic", cell: (row) => bar(row.dv01) },
      ];
      fill(body, table(columns, rows));
    },
  });
}

export function ladderPanel(book) {
  let [model, ladder] = [null, null];
  const label = (move) =>
    move ? `${move > 0 ? "+" : ""}${significant(100 * move, 4)}${ladder.unit}` : "0";
  const [market, suggestions] = symbolPicker(() => model.symbols, {
    "aria-label": "Market that moves",
  });
  market.addEventListener("change", () => card.reload());
  const profits = chart({
    name: "Profit against a move of the market",
    across: {
      step: "move",
      place: (point) => point.move,
      label,
      title: (point) => `${ladder.market} ${point.move ? label(point.move) : "unchanged"}`,
    },
    lines: [
      {
        value: (point) => point.linear_profit,
        style: () => ({ stroke: colour("muted"), width: 1, dash: [4, 4] }),
      },
      curve("profit", "accent", 2),
    ],
    tick: (amount) => money(amount),
    describe: (point) => [
      `Profit ${signedMoney(point.profit)}`,
      `${signedPercent(fractionOf(point.profit, ladder), 1)} of ${wholeOf(ladder)}`,
      `By the slope alone ${signedMoney(point.linear_profit)}`,
    ],
  });
  const apart = h("div");
  const card = optionalPanel({
    title: "Profit against the market",
    about:
      "One series moves at once, and the others follow. The line revalues every position, and the dashes keep to today's slope.",
    controls: [market, suggestions],
    body: [profits.element, apart],
    async load(shown) {
      model = shown;
      if (!hasContracts(await book.risk(shown))) return null;
      // If the ladder is refused, the card must show why, and let another market be chosen.
      card.element.hidden = false;
      return book.read(shown, "ladder", { market: market.value.trim() || null });
    },
    draw(latest) {
      ladder = latest;
      market.placeholder = ladder.market;
      profits.show(ladder.points, { at: ladder.points[0].move });
      fill(apart, leftOut(ladder));
    },
  });
  return card;
}
