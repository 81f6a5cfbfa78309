// How a price file was read.

import { h } from "../dom.js";
import { day, decimal, whole } from "../format.js";
import { tiles } from "../widgets/figures.js";
import { table } from "../widgets/table.js";

const MOST_COLUMNS = 6;

const price = (value) =>
  value > 0 && value < 0.1 ? value.toPrecision(3) : decimal(value, value < 10 ? 4 : 2);

export function previewOf({ symbols, start, end, days, missing, rows, notes, series }) {
  const columns = [
    { title: "Date", style: "text", cell: (row) => (row ? day(row.date) : "…") },
    ...symbols.slice(0, MOST_COLUMNS).map((title, at) => ({
      title,
      unit: series[title]?.kind === "rate" ? "rate, %" : series[title]?.currency,
      style: at > 1 ? "wide" : "",
      cell: (row) => row && price(row.closes[at]),
    })),
  ];
  const half = rows.length / 2;
  return h(
    "div.stack",
    h("h2", "How the file was read"),
    tiles([
      ["Series", whole(symbols.length)],
      ["Days", whole(days)],
      ["From", day(start)],
      ["To", day(end)],
      ["Missing prices", whole(missing)],
    ]),
    h(
      "ul.notes",
      notes.map((note) => h("li", note)),
    ),
    table(columns, days > rows.length ? rows.toSpliced(half, 0, null) : rows),
    h("details", h("summary", "All symbols"), h("p.about", symbols.join(", "))),
  );
}
