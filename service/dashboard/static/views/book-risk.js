// A book's risk in money, and where it comes from.

import { fill, h } from "../dom.js";
import {
  counted,
  day,
  decimal,
  exactPercent,
  money,
  percent,
  periodOf,
  signedMoney,
} from "../format.js";
import { address, symbolLink } from "../routes.js";
import { barsFor, tiles } from "../widgets/figures.js";
import { notice, sentences } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { symbolTable, table } from "../widgets/table.js";
import { fractionOf, qualified, shareLeftOut, wholeOf } from "./book-shares.js";

const MOST_UNFOLDED = 5;
const METHODS = {
  analytic: "They are analytic. ",
  simulation: "They are simulated, with every position revalued on each draw. ",
};
const SOURCES = {
  market: "The market",
  common: "Other common moves",
  specific: "The positions' own news",
};

export const rowsOf = (parts) =>
  Object.entries(parts).map(([symbol, part]) => ({ symbol, ...part }));

export const nameColumn = (title) => ({
  title,
  style: "text",
  value: (row) => row.symbol,
  cell: (row) => row.symbol,
});

export const amountColumn = (title, key, show = money, style) => ({
  title,
  style,
  value: (row) => row[key],
  cell: (row) => show(row[key]),
});

/** One line on what a total lacks. The risk's card has the whole list. */
export function leftOut(totals) {
  const rows = rowsOf(totals.unmodelled);
  const named = rows.slice(0, 3).map((row) => `${row.symbol} (${worth(row)})`);
  const more = rows.length > 3 && ` and ${rows.length - 3} more`;
  const share =
    totals.unmodelled_share > 0 && ` That is ${shareLeftOut(totals, " of the net asset value")}.`;
  return rows.length > 0 && h("p.about", "Without ", named.join(", "), more, ".", share);
}

const worth = ({ value, currency }) =>
  value == null ? "value unknown" : `${money(value)} ${currency ?? ""}`.trim();

export const contractPrice = ({ price }) => decimal(price, Math.abs(price) < 1 ? 4 : 2);

export function worthALook(answer) {
  const warnings = answer.warnings.filter((warning) => !warning.includes("`unmodelled`"));
  return warnings.length > 0 && notice("warn", "Worth a look.", null, sentences(warnings));
}

export function riskPanel(book) {
  const body = h("div.stack");
  return panel({
    title: "Risk",
    body,
    load: book.risk,
    draw(risk, model) {
      const isPartial = Boolean(shareLeftOut(risk));
      const ofValue = (amount) =>
        risk.net_asset_value > 0 &&
        qualified(`${percent(fractionOf(amount, risk))} of ${wholeOf(risk)}`, risk);
      const span = risk.horizon === 1 ? periodOf(model) : counted(risk.horizon, periodOf(model));
      fill(
        body,
        tiles([
          ...(isPartial ? [["Net asset value", money(risk.net_asset_value), risk.currency]] : []),
          ["Value", money(risk.value), isPartial ? "of what is modelled" : risk.currency],
          ["Profit", signedMoney(risk.profit), "since the close before"],
          ["Value at risk", money(risk.value_at_risk), ofValue(risk.value_at_risk)],
          ["Expected shortfall", money(risk.expected_shortfall), ofValue(risk.expected_shortfall)],
          ["Volatility", money(risk.volatility), ofValue(risk.volatility)],
          [
            "Beta",
            decimal(risk.beta),
            risk.benchmark ? qualified(`on ${risk.benchmark}`, risk) : "no benchmark",
          ],
          [
            "Tracking error",
            percent(risk.tracking_error, 1),
            risk.benchmark ? qualified("a year", risk) : "a year",
          ],
        ]),
        h(
          "p.about",
          `There is a ${exactPercent(1 - risk.level)} chance of losing more than the value at risk over the next ${span}. The expected shortfall is the mean of those losses. Both allow for an expected profit of ${signedMoney(risk.expected_profit)}. `,
          METHODS[risk.method],
          risk.change && change(risk),
        ),
        unmodelledNotice(risk, model),
        worthALook(risk),
      );
    },
  });
}

function change({ change: { trades, prices, forecast }, previous }) {
  const parts = `${signedMoney(trades)} from trades, ${signedMoney(prices)} from prices and ${signedMoney(forecast)} from the forecast`;
  return `Since ${day(previous.as_of)}, value at risk has changed by ${signedMoney(trades + prices + forecast)}: ${parts}.`;
}

function unmodelledNotice({ unmodelled, currency }, model) {
  const rows = rowsOf(unmodelled);
  if (!rows.length) return null;
  const known = rows.filter((row) => row.value != null && row.currency === currency);
  const value = known.reduce((sum, row) => sum + row.value, 0);
  const which = known.length < rows.length ? "Those of known value come to" : "Value:";
  const list = table(
    [
      nameColumn("Position"),
      amountColumn("Value", "value"),
      { title: "Currency", style: "text wide", cell: (row) => row.currency },
      { title: "Why", style: "text", cell: (row) => row.reason },
    ],
    rows,
  );
  return notice(
    "warn",
    `These figures leave out ${counted(rows.length, "position")}.`,
    known.length > 0 && `${which} ${worth({ value, currency })}.`,
    rows.length > MOST_UNFOLDED ? h("details", h("summary", "List them"), list) : list,
    rows.some((row) => /\btenor\b/.test(row.reason)) && curveAdvice(model),
  );
}

function curveAdvice({ name }) {
  const link = (section, text) => h("a", { href: address(name, section) }, text);
  return h(
    "p",
    "A bond is valued on a curve of yields in its currency. If the model has none, ",
    link("prices", "add their closes"),
    ". Then make each a rate and ",
    link("setup", "give it its tenor"),
    ".",
  );
}

const atRisk = () => amountColumn("Value at risk", "value_at_risk_contribution", money, "wide");

function shareColumns(parts, volatility) {
  const bar = barsFor(parts.map((row) => row.contribution));
  const share = (row) => (volatility ? row.contribution / volatility : null);
  return [
    amountColumn("Volatility", "contribution"),
    { title: "Share", value: share, cell: (row) => percent(share(row), 1) },
    { title: "", style: "wide graphic", cell: (row) => bar(row.contribution) },
  ];
}

export function partsTable(title, rows, volatility, ...columns) {
  return table([nameColumn(title), ...columns, ...shareColumns(rows, volatility)], rows);
}

export function groupsPanel(book) {
  const body = h("div");
  const tags = h("select", { "aria-label": "Group by", onchange: () => card.reload() });
  const card = panel({
    title: "Risk by group",
    about: "Each group's part of the value at risk and the volatility. A hedge's is negative.",
    controls: tags,
    body,
    async load(model) {
      const risk = await book.risk(model);
      const isOther = tags.value !== risk.by && risk.tags.includes(tags.value);
      return isOther ? book.read(model, "risk", { ...book.terms(), by: tags.value }) : risk;
    },
    draw(risk, model) {
      fill(
        tags,
        risk.tags.map((value) => h("option", { value }, value)),
      );
      [tags.value, tags.hidden] = [risk.by, risk.tags.length < 2];
      const setup = h("a", { href: address(model.name, "setup") }, "Setup");
      const title = risk.by?.replace(/^./, (letter) => letter.toUpperCase());
      fill(
        body,
        risk.by &&
          partsTable(
            title,
            rowsOf(risk.groups),
            risk.volatility,
            amountColumn("Value", "value"),
            atRisk(),
          ),
        !risk.tags.includes("sector") &&
          h(
            "p.empty",
            "For sectors, give each series its own, or drop a table of them, under ",
            setup,
            ".",
          ),
      );
    },
  });
  return { ...card, by: () => tags.value || null };
}

export function sourcesPanel(book) {
  const body = h("div.stack");
  return panel({
    title: "Sources of risk",
    about: "An index can hedge the market's part, and more names can dilute the positions' own.",
    body,
    load: book.risk,
    draw({ sources, currencies, volatility }) {
      const parts = Object.entries(SOURCES).map(([key, symbol]) => ({
        symbol,
        contribution: sources[key],
      }));
      const purses = rowsOf(currencies);
      const exposure = amountColumn("Currency exposure", "currency_exposure", money, "wraps");
      const exchange = amountColumn("From its rate", "exchange_contribution", money, "wide");
      fill(
        body,
        partsTable("Source", parts, volatility),
        (purses.length > 1 || purses.some((row) => row.currency_exposure)) &&
          partsTable(
            "Currency",
            purses,
            volatility,
            amountColumn("Value", "value", money, "wide"),
            exposure,
            exchange,
          ),
      );
    },
  });
}

export function positionsPanel(book) {
  let [model, bar, volatility, base] = [null, null, 0, null];
  const isRate = (row) => (row.kind ? row.kind === "bond" : row.dv01 != null);
  const unit = (row) => (row.currency === base ? "" : ` ${row.currency}`);
  function price(row) {
    if (row.price == null) return "–";
    if (row.kind) return contractPrice(row) + (row.kind === "option" ? unit(row) : "");
    return decimal(row.price) + (isRate(row) ? "%" : unit(row));
  }
  const exposure = (row) => (isRate(row) ? `dv01 ${money(row.dv01)}` : money(row.exposure));
  const share = (row) => (volatility ? row.contribution / volatility : null);
  const count = (quantity) => quantity?.toLocaleString("en-US").replace("-", "−") ?? "–";
  const positions = symbolTable(
    [
      {
        ...nameColumn("Position"),
        cell: (row) => (row.kind ? row.symbol : symbolLink(model, row.symbol)),
      },
      amountColumn("Quantity", "quantity", count, "wide"),
      { ...amountColumn("Price", "price", decimal, "wide"), cell: price },
      amountColumn("Value", "value"),
      { ...amountColumn("Exposure", "exposure", money, "wide"), cell: exposure },
      amountColumn("Volatility", "contribution"),
      { title: "Share", value: share, cell: (row) => percent(share(row), 1) },
      { title: "", style: "wide graphic", cell: (row) => bar(row.contribution) },
      atRisk(),
      amountColumn("Expected shortfall", "expected_shortfall_contribution", money, "wide"),
    ],
    "Volatility",
  );
  const cash = h("p.about");
  const card = panel({
    title: "Positions",
    about: "Each one's part of the book's volatility, value at risk and expected shortfall.",
    controls: positions.search,
    body: [positions.element, cash],
    load: (shown) => Promise.all([book.risk(shown), book.held(shown)]),
    draw([risk, books], shown) {
      const kindOf = ({ symbol }) => risk.contracts[symbol]?.kind;
      const rows = rowsOf(risk.positions)
        .filter((row) => !books.has(row.symbol))
        .map((row) => ({ ...row, kind: kindOf(row) }));
      card.element.hidden = books.size > 0 && !rows.length;
      [model, volatility, bar] = [
        shown,
        risk.volatility,
        barsFor(rows.map((row) => row.contribution)),
      ];
      base = risk.currency;
      positions.show(rows);
      fill(cash, `Cash: ${worth({ value: risk.cash, currency: risk.currency })}`);
    },
  });
  return card;
}
