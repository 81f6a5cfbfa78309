// A book that holds books: each one's part of its risk, and all that they hold together.

import { readDay } from "../api.js";
import { money, percent } from "../format.js";
import { bookLink, symbolLink } from "../routes.js";
import { barsFor } from "../widgets/figures.js";
import { symbolTable } from "../widgets/table.js";
import { optionalPanel, riskIf } from "./book-greeks.js";
import { amountColumn, nameColumn, rowsOf } from "./book-risk.js";
import { nestingForm } from "./nesting-form.js";

const PAGE_ROWS = 15;
const SUMMED = [
  "value",
  "contribution",
  "value_at_risk_contribution",
  "expected_shortfall_contribution",
];

const isAtRisk = (position) => position.contribution !== 0;
const count = (quantity) => quantity?.toLocaleString("en-US").replace("-", "−") ?? "–";
const exposure = (row) =>
  !row.exposure && row.dv01 ? `dv01 ${money(row.dv01)}` : money(row.exposure);

/** Rows with their `share` of the volatility, and its `bar`. */
function shared(rows, { volatility }) {
  const bar = barsFor(rows.map((row) => row.contribution));
  return rows.map((row) => ({
    ...row,
    share: volatility ? row.contribution / volatility : null,
    bar: () => bar(row.contribution),
  }));
}

const PARTS = [
  amountColumn("Volatility", "contribution", money, "wide"),
  amountColumn("Share", "share", (share) => percent(share, 1), "wide"),
  { title: "", style: "wide graphic", cell: (row) => row.bar() },
  amountColumn("Value at risk", "value_at_risk_contribution"),
  amountColumn("Expected shortfall", "expected_shortfall_contribution", money, "wide"),
];

/** What it holds beside its books, as one row, so that the table sums to the book. */
function ownRow(rows, cash) {
  const sum = (key) => rows.reduce((total, row) => total + row[key], key === "value" ? cash : 0);
  const sums = Object.fromEntries(SUMMED.map((key) => [key, sum(key)]));
  return rows.length || cash ? [{ symbol: "Its own positions and cash", ...sums }] : [];
}

/** By a position's name, the book that it is. */
export async function booksIn(book, model) {
  const { positions, look_through: underlying } = await book.risk(model);
  // Most books hold none, and what they stated may be long.
  const isPlain = !Object.keys(underlying).length && Object.values(positions).some(isAtRisk);
  const { stated } = isPlain ? { stated: {} } : await readDay(model, ["books", book.name]);
  const held = Object.entries(stated).filter(([, position]) => position.book);
  return new Map(held.map(([name, position]) => [name, position.book]));
}

export function heldBooksPanel(book, model) {
  const form = nestingForm(model, book.name);
  const name = ({ symbol, held, quantity }) =>
    held ? [bookLink(model, held, symbol), quantity !== 1 && ` × ${count(quantity)}`] : symbol;
  const parts = symbolTable(
    [{ ...nameColumn("Book"), cell: name }, amountColumn("Value", "value"), ...PARTS],
    "Value at risk",
    PAGE_ROWS,
  );
  const card = optionalPanel({
    title: "Books held",
    about: "Each one's part of this book's risk. The parts sum to it, and a hedge's is negative.",
    body: [parts.element, form.element],
    async load(shown) {
      const [risk, books] = await Promise.all([book.risk(shown), book.held(shown)]);
      return books.size > 0 && { risk, books };
    },
    draw({ risk, books }, shown) {
      [model, form.element.hidden] = [shown, Boolean(shown.isPast)];
      const rows = rowsOf(risk.positions).map((row) => ({ ...row, held: books.get(row.symbol) }));
      const own = rows.filter((row) => !row.held);
      parts.show(shared([...rows.filter((row) => row.held), ...ownRow(own, risk.cash)], risk));
    },
  });
  return { ...card, list: form.update };
}

export function lookThroughPanel(book) {
  let model = null;
  const positions = symbolTable(
    [
      { ...nameColumn("Position"), cell: (row) => symbolLink(model, row.symbol) },
      amountColumn("Quantity", "quantity", count, "wide"),
      amountColumn("Value", "value"),
      { ...amountColumn("Exposure", "exposure", money, "wide"), cell: exposure },
      ...PARTS,
    ],
    "Volatility",
    PAGE_ROWS,
  );
  return optionalPanel({
    title: "Look-through",
    about: "All that this book and its books hold. Like positions are netted.",
    controls: positions.search,
    body: positions.element,
    load: riskIf(book, (risk) => Object.keys(risk.look_through).length > 0),
    draw(risk, shown) {
      model = shown;
      positions.show(shared(rowsOf(risk.look_through), risk));
    },
  });
}
