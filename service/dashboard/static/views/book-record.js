// A book's daily profit against the value at risk that was forecast for it.

import { fill, h } from "../dom.js";
import { counted, day, decimal, money, signedMoney, whole } from "../format.js";
import { colour } from "../theme.js";
import { bars, chart } from "../widgets/chart.js";
import { period } from "../widgets/choice.js";
import { tag, tiles } from "../widgets/figures.js";
import { checkbox } from "../widgets/form.js";
import { notice, sentences } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { leftOut } from "./book-risk.js";

const ZONES = { green: ["good", "Green"], yellow: ["warn", "Yellow"], red: ["bad", "Red"] };
const NO_RECORD =
  "The record starts with the next close. For one now, send the file again with an earlier date under “Name, date and benchmark”.";

export function recordPanel(book) {
  const range = period("Period of the record", "1Y", () => card.reload());
  const first = checkbox("published", "As first published", { onchange: () => card.reload() });
  // What was first published belongs to no one revision.
  const published = () => first.control.checked && { published: true, revision: null };
  const tests = h("div.stack");
  const days = chart({
    name: "Daily profit and value at risk",
    lines: [
      bars((point) => (point.breach ? null : point.profit), "bar"),
      bars((point) => (point.breach ? point.profit : null), "bad", 3),
      {
        value: (point) => -point.value_at_risk,
        style: () => ({ stroke: colour("text"), width: 1.25 }),
      },
      {
        value: (point) => -point.expected_shortfall,
        style: () => ({ stroke: colour("muted"), width: 1, dash: [4, 4] }),
      },
    ],
    tick: (amount) => money(amount),
    describe: (point) => [
      `Profit ${signedMoney(point.profit)} since ${day(point.start)}`,
      `Value at risk ${money(point.value_at_risk)}`,
      `Expected shortfall ${money(point.expected_shortfall)}`,
      `Value ${money(point.value)}`,
      point.breach && "A breach",
    ],
  });
  const card = panel({
    title: "Record",
    about:
      "The profit over each horizon, with the value at risk that was forecast for it as a line, and the expected shortfall as dashes.",
    controls: [first, range.element],
    body: [days.element, tests],
    load: (model) =>
      book.read(model, "backtest", {
        start: range.start(model),
        ...published(),
        ...book.terms(),
      }),
    draw(record) {
      days.show(record.points);
      const verdicts = record.days
        ? testTiles(record)
        : record.horizon === 1 && h("p.empty", NO_RECORD);
      fill(tests, verdicts, leftOut(record), remarks(record));
    },
  });
  return { ...card, start: range.start };
}

const MOST_UNFOLDED = 5;

/** The record's warnings, with the days on which it differs from what was first published. */
function remarks({ restated: days, warnings }) {
  if (!days.length) return sentences(warnings);
  const amount = (title, unit, key, show, style) => ({
    title,
    unit,
    style,
    value: (row) => row[key],
    cell: (row) => show(row[key]),
  });
  const breach = (row) =>
    row.published_breach ? (row.breach ? "Stays" : "Gone") : row.breach ? "New" : "–";
  const list = table(
    [
      { title: "Date", style: "text", value: (row) => row.date, cell: (row) => day(row.date) },
      amount("Profit", "as published", "published_profit", signedMoney, "wide"),
      amount("Profit", "now", "profit", signedMoney, "wide"),
      amount("Value at risk", "as published", "published_value_at_risk", money),
      amount("Value at risk", "now", "value_at_risk", money),
      { title: "Breach", style: "text", cell: breach },
    ],
    days,
  );
  const folded = h("details", h("summary", "List the days"), list);
  const title = `Restated on ${counted(days.length, "day")}.`;
  return notice(
    "warn",
    title,
    null,
    sentences(warnings),
    days.length > MOST_UNFOLDED ? folded : list,
  );
}

const testTiles = (record) =>
  tiles([
    [
      "Breaches",
      `${whole(record.breaches)} of ${whole(record.days)}`,
      `${decimal(record.expected_breaches, 1)} expected`,
    ],
    record.zone
      ? ["Basel traffic light", tag(...ZONES[record.zone]), "for the last 250 closes"]
      : ["Windows", `${record.horizon} closes`, "end to end; later trades do not count"],
    ["Kupiec's p", decimal(record.kupiec_p), "below 0.05: too many breaches, or too few"],
    ["Christoffersen's p", decimal(record.christoffersen_p), "below 0.05: they come in runs"],
    ["Loss over shortfall", decimal(record.shortfall_ratio), "in a breach; 1 is as forecast"],
    ["Shortfall's p", decimal(record.shortfall_p), "below 0.05: those losses were too large"],
  ]);
