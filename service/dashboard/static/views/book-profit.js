// Where a book's profit between two closes came from, and how its benchmark did.

import { fill, h } from "../dom.js";
import { day, isoDate, money, parseDate, periodOf, signedMoney, signedPercent } from "../format.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { choice } from "../widgets/choice.js";
import { barsFor, tiles } from "../widgets/figures.js";
import { field } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";
import { symbolTable, table } from "../widgets/table.js";
import { amountColumn, leftOut, nameColumn, worthALook } from "./book-risk.js";

const PAGE_ROWS = 10;

const capital = (word) => word.replace(/^./, (letter) => letter.toUpperCase());
const rowsOf = (profits) => Object.entries(profits).map(([symbol, profit]) => ({ symbol, profit }));

/** The service counts from the last close on or before a date. Day 0 ends the month before. */
function spanUpTo(close, span) {
  const date = parseDate(close);
  const at = (month, number) => isoDate(new Date(date.getFullYear(), month, number));
  const month = date.getMonth();
  return {
    close: { start: at(month, date.getDate() - 1), end: close },
    month: { start: at(month, 0), end: close },
    lastMonth: { start: at(month - 1, 0), end: at(month, 0) },
    year: { start: at(0, 0), end: close },
  }[span];
}

/** The profit so far at each close, from nothing at the start. */
function running({ start, points, benchmark_profit: whole }) {
  const sums = [{ date: start, profit: 0, benchmark_profit: whole == null ? null : 0 }];
  for (const { date, profit, benchmark_profit: theirs } of points) {
    const last = sums.at(-1);
    const benchmark = whole == null ? null : last.benchmark_profit + theirs;
    sums.push({ date, profit: last.profit + profit, benchmark_profit: benchmark });
  }
  return sums;
}

const totals = (answer) =>
  tiles([
    ["Profit", signedMoney(answer.profit), answer.currency],
    ["Return", signedPercent(answer.total_return), "each day's, compounded"],
    ...(answer.benchmark_profit == null
      ? []
      : [
          ["Benchmark's return", signedPercent(answer.benchmark_return), answer.benchmark],
          ["Benchmark's profit", signedMoney(answer.benchmark_profit), "on the book's value"],
          ["Active profit", signedMoney(answer.active_profit), "over the benchmark's"],
        ]),
  ]);

/** `more` is a second amount, as [title, amounts], which is left out if it has none. */
function partsTable(title, profits, [moreTitle, more]) {
  const names = new Set([...Object.keys(profits), ...Object.keys(more)]);
  const [own, other] = [profits, more].map((each) => new Map(Object.entries(each)));
  const rows = [...names].map((symbol) => ({
    symbol,
    profit: own.get(symbol) ?? 0,
    more: other.get(symbol) ?? 0,
  }));
  const bar = barsFor(rows.map((row) => row.profit));
  const columns = [
    nameColumn(title),
    amountColumn("Profit", "profit", signedMoney),
    other.size > 0 && amountColumn(moreTitle, "more", signedMoney),
    { title: "", style: "wide graphic", cell: (row) => bar(row.profit) },
  ];
  return rows.length > 0 && table(columns.filter(Boolean), rows);
}

function positionsTable(title) {
  let bar = null;
  const list = symbolTable(
    [
      nameColumn(title),
      { ...amountColumn("Profit", "profit", signedMoney), bySize: true },
      { title: "", style: "wide graphic", cell: (row) => bar(row.profit) },
    ],
    "Profit",
    PAGE_ROWS,
  );
  function show(profits) {
    bar = barsFor(Object.values(profits));
    list.element.hidden = !Object.keys(profits).length;
    list.show(rowsOf(profits));
  }
  return { element: list.element, show };
}

export function profitPanel(book, model) {
  const reload = () => card.reload();
  const spans = {
    [capital(periodOf(model))]: "close",
    "Month to date": "month",
    "Last month": "lastMonth",
    "Year to date": "year",
    "Other dates": null,
  };
  const span = choice("Period of the profit", spans, "Month to date", reload);
  const [start, end] = [1, 2].map(() => h("input", { type: "date" }));
  const dates = h(
    "form.between.no-print",
    { hidden: true, onsubmit: (event) => (event.preventDefault(), reload()) },
    field("Start", start),
    field("End", end),
    h("button", "Show the profit"),
  );
  const tags = h("select", { "aria-label": "Profit by", hidden: true, onchange: reload });
  const [head, parts, remarks] = [h("div.stack"), h("div.stack"), h("div.stack")];
  const [positions, underlying] = ["Position", "Look-through"].map(positionsTable);
  const sums = chart({
    name: "Profit since the start",
    height: 200,
    lines: [
      {
        value: (point) => point.benchmark_profit,
        style: () => ({ stroke: colour("muted"), width: 1, dash: [4, 4] }),
      },
      curve("profit", "accent", 2),
    ],
    tick: (amount) => money(amount),
    describe: ({ profit, benchmark_profit: theirs }) => [
      `Profit so far ${signedMoney(profit)}`,
      theirs != null && `In the benchmark ${signedMoney(theirs)}`,
    ],
  });

  function asked(shown) {
    if (span.value()) return spanUpTo(shown.as_of, span.value());
    const last = end.value && end.value < shown.as_of ? end.value : shown.as_of;
    return { start: start.value || null, end: last };
  }

  const card = panel({
    title: "Profit",
    about: "Trades and deposits make none. The dashes are the same money in the benchmark.",
    controls: [span.element, tags],
    ahead: dates,
    body: [
      head,
      sums.element,
      h("div.pair.ragged.apart", parts, h("div.stack", positions.element, underlying.element)),
      remarks,
    ],
    async load(shown) {
      dates.hidden = Boolean(span.value());
      const query = { ...asked(shown), date: null };
      const usual = await book.read(shown, "profit", query);
      // The tag that was chosen may be on no position of this period.
      const isOther = tags.value !== usual.by && usual.tags.includes(tags.value);
      return isOther ? book.read(shown, "profit", { ...query, by: tags.value }) : usual;
    },
    draw(answer) {
      if (span.value()) [start.value, end.value] = [answer.start, answer.end];
      fill(
        tags,
        answer.tags.map((value) => h("option", { value }, value)),
      );
      [tags.value, tags.hidden] = [answer.by, answer.tags.length < 2];
      const period = `From the close of ${day(answer.start)} to that of ${day(answer.end)}.`;
      fill(
        head,
        answer.points.length
          ? [h("p", period), totals(answer)]
          : h("p.faint", `The profit starts with the close after ${day(answer.end)}.`),
      );
      sums.show(answer.points.length > 1 ? running(answer) : []);
      const isAbroad = Object.keys(answer.exchange).length > 0;
      fill(
        parts,
        answer.by &&
          partsTable(capital(answer.by), answer.groups, ["Active", answer.active_groups]),
        (isAbroad || !answer.by || Object.keys(answer.currencies).length > 1) &&
          partsTable("Currency", answer.currencies, ["From its rate", answer.exchange]),
      );
      positions.show(answer.positions);
      underlying.show(answer.look_through);
      fill(remarks, leftOut(answer), worthALook(answer));
    },
  });
  return card;
}
