// The moves of a stress test: as they are typed, and as they were applied.

import { signed } from "../format.js";
import { amounts } from "../widgets/form.js";
import { table } from "../widgets/table.js";
import { nameColumn, rowsOf } from "./book-risk.js";

/** `given()` has the `moves` as text with their units, or else the `fault` of a row. */
export function movesForm(model) {
  const placeholder = "-10%, or +100bp for a rate";
  const rows = amounts(() => model().symbols, "Series", "Move", { placeholder });

  function withUnit([symbol, size]) {
    const unit = model().series[symbol]?.kind === "rate" ? "pp" : "%";
    return [symbol, /[\d.]$/.test(size) ? size + unit : size];
  }

  function given() {
    const fault = rows.fault("move");
    return fault ? { fault } : { moves: Object.fromEntries(rows.typed().map(withUnit)) };
  }

  return { ...rows, given };
}

export function appliedTable(applied, most) {
  const size = {
    title: "Move as applied",
    cell: (row) => signed(row.size, 2) + row.unit,
    saved: { "Move as applied": (row) => row.size, Unit: (row) => row.unit },
  };
  const source = { title: "Source", style: "text", cell: (row) => row.source };
  return table([nameColumn("Series"), size, source], rowsOf(applied), { most });
}
