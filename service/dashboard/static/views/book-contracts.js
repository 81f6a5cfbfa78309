// A book's options, bonds and forwards, and how each is valued.

import { h } from "../dom.js";
import { day, decimal, percent } from "../format.js";
import { symbolTable, table } from "../widgets/table.js";
import { hasContracts, optionalPanel, riskIf } from "./book-greeks.js";
import { amountColumn, contractPrice, nameColumn, rowsOf } from "./book-risk.js";

const PAGE_ROWS = 10;

// A phone stacks the cells, and leaves out those that are empty.
const figure = (title, key, show) =>
  amountColumn(title, key, (value) => (value == null ? "" : show(value)), "titled");

const assumed = ({ assumptions }) =>
  h(
    "ul.about",
    assumptions.map((text) => h("li", text)),
  );

const NAME = {
  ...nameColumn("Position"),
  cell: (row) => [row.symbol, h("p.about", row.description)],
  saved: { Position: (row) => row.symbol, Terms: (row) => row.description },
};
const PRICE = figure("Price", "price", (price) => contractPrice({ price }));
const COLUMNS = [
  NAME,
  amountColumn("Ends", "ends", day, "titled"),
  PRICE,
  figure("Implied volatility", "volatility", (value) => percent(value, 1)),
  figure("Yield", "yield_to_maturity", percent),
  figure("Spread", "spread", (value) => `${decimal(10_000 * value, 0)} bp`),
  {
    title: "Assumptions",
    style: "text assumptions",
    cell: assumed,
    saved: { Assumptions: (row) => row.assumptions.join(" ") },
  },
];

export function contractsPanel(book) {
  const contracts = symbolTable(COLUMNS, "Position", PAGE_ROWS);
  return optionalPanel({
    title: "Contracts",
    about: "A price is an option's premium, or a bond's clean price per 100.",
    controls: contracts.search,
    body: h("div.stacked.contracts", contracts.element),
    load: riskIf(book, hasContracts),
    draw: (risk) =>
      contracts.show(rowsOf(risk.contracts).map((row) => ({ ...row, words: [row.description] }))),
  });
}

/** The contracts that some trades would bring into the book, with the price that they would pay. */
export function newContracts(before, after) {
  const rows = rowsOf(after.contracts).filter(
    (row) => !Object.hasOwn(before.contracts, row.symbol),
  );
  const name = { ...NAME, title: "New contract", cell: (row) => [NAME.cell(row), assumed(row)] };
  return rows.length > 0 && h("div.contracts", table([name, PRICE], rows));
}
