// What a write would change, from the answer to its dry run.

import { h } from "../dom.js";
import { day, signedPercent, whole } from "../format.js";
import { notice, sentences } from "../widgets/notice.js";
import { table } from "../widgets/table.js";

const FEW = 8;

/** A stored price in full, since a difference may lie in its last digit. */
export const exactPrice = (price) =>
  price == null ? "missing" : String(Number(price.toPrecision(10))).replace("-", "−");

const COLUMNS = [
  { title: "Symbol", style: "text", cell: (row) => row.symbol },
  { title: "Date", value: (row) => row.date, cell: (row) => day(row.date) },
  { title: "Stored", cell: (row) => exactPrice(row.before) },
  { title: "New", cell: (row) => exactPrice(row.after) },
  {
    title: "Difference",
    style: "wide",
    cell: ({ before, after }) => signedPercent(before > 0 && after > 0 ? after / before - 1 : null),
  },
];

/** A page has no field `unmodelled` to point to. */
export const warningsOf = ({ warnings }) =>
  warnings.map((text) => text.replace(": see `unmodelled`", ""));

export function changesOf(preview) {
  const [{ changes }, warnings] = [preview, warningsOf(preview)];
  const { summary, replaced, prices_replaced: count } = changes;
  const prices = table(COLUMNS, replaced);
  const title =
    count > replaced.length ? `The first ${whole(replaced.length)} prices` : "The prices";
  return [
    warnings.length > 0 && notice("warn", "Check this first.", null, sentences(warnings)),
    summary.length > 0 && h("div.changes", h("h3", "If you go on"), sentences(summary)),
    replaced.length > FEW
      ? h("details", h("summary", title), prices)
      : replaced.length > 0 && prices,
    h("p.about", "Nothing is stored until you go on, and you can undo it afterwards."),
  ];
}
