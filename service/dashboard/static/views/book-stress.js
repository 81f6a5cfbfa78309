// Stress tests of a book: the crises and its worst windows, given moves, and any two dates.

import { fill, h } from "../dom.js";
import { counted, day, money, periodOf, signedMoney, signedPercent } from "../format.js";
import { barsFor, tag, tiles } from "../widgets/figures.js";
import { field } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { appliedTable, movesForm } from "./book-moves.js";
import { amountColumn, leftOut, nameColumn, rowsOf, worthALook } from "./book-risk.js";
import { fractionOf, qualified, wholeOf } from "./book-shares.js";

const MOST_SHOWN = 15;
const ESTIMATED = ["warn", "Estimated", "Some series had no prices for all or part of that time."];

const ofValue = (profit, totals) => signedPercent(fractionOf(profit, totals), 1);

function titleOf(crisis) {
  const words = crisis.replaceAll("-", " ").replace(/\b(us|ltcm)\b/, (word) => word.toUpperCase());
  return words[0].toUpperCase() + words.slice(1);
}

export function replaysPanel(book) {
  const body = h("div.stack");
  const replay = ({ start, end }) =>
    dispatchOn(body, new CustomEvent("replay", { detail: { start, end } }));
  return panel({
    title: "Replays",
    about:
      "What these positions would make if prices moved as they once did. Choose one for its parts.",
    body,
    load: (model) => book.read(model, "replays"),
    draw(replays, model) {
      const crises = rowsOf(replays.crises).map((row) => ({ ...row, symbol: titleOf(row.symbol) }));
      const worst = replays.worst.map((row) => ({
        ...row,
        symbol: `${day(row.start)} to ${day(row.end)}`,
      }));
      const bar = barsFor([...crises, ...worst].map((row) => row.profit));
      const name = (row) => [
        h("button.plain.link", { type: "button", onclick: () => replay(row) }, row.symbol),
        row.estimated.length > 0 && [" ", tag(...ESTIMATED)],
      ];
      const list = (title, rows) =>
        rows.length > 0 &&
        table(
          [
            { ...nameColumn(title), cell: name },
            amountColumn("Profit", "profit", signedMoney),
            {
              title: `Of ${wholeOf(replays)}`,
              style: "wraps",
              cell: (row) => ofValue(row.profit, replays),
            },
            { title: "", style: "wide graphic", cell: (row) => bar(row.profit) },
          ],
          rows,
        );
      fill(
        body,
        list("Crisis", crises) || h("p.empty", "The model's closes cover no named crisis."),
        list(`Worst ${counted(replays.days, periodOf(model))}`, worst),
        leftOut(replays),
      );
    },
  });
}

const dispatchOn = (element, event) =>
  element.closest(".book").querySelector(".stress-test").dispatchEvent(event);

export function stressTestPanel(book) {
  let [asked, model] = [null, null];
  const moves = movesForm(() => model);
  const [start, end] = [1, 2].map(() => h("input", { type: "date", required: true }));
  const result = h("div.stack");

  const submit = (question) => (event) => {
    event.preventDefault();
    asked = question();
    card.reload();
  };
  const between = () => ({ start: start.value, end: end.value });
  const forms = h(
    "div.stack.no-print",
    h(
      "form.asking",
      { onsubmit: submit(moves.given) },
      moves.element,
      h("p.controls", h("button", "Apply the moves"), moves.more),
    ),
    h(
      "form.asking",
      { onsubmit: submit(between) },
      h("div.entry", field("From", start), field("To", end)),
      h("p", h("button", "Replay")),
    ),
  );
  const card = panel({
    title: "Stress test",
    about: "State some moves, and the other series follow. Or replay the moves between two dates.",
    ahead: forms,
    body: result,
    load: (shown) => ((model = shown), asked && !asked.fault && book.ask(shown, "stress", asked)),
    draw: (test) =>
      fill(
        result,
        test && outcomeOf(test),
        asked?.fault && notice("bad", "Nothing was tested.", asked.fault),
      ),
  });
  card.element.classList.add("stress-test");
  card.element.addEventListener("replay", ({ detail }) => {
    [start.value, end.value, asked] = [detail.start, detail.end, detail];
    card.reload().then(() => result.scrollIntoView({ block: "nearest" }));
  });
  return card;
}

function outcomeOf(test) {
  const rows = Object.entries(test.positions).map(([symbol, profit]) => ({ symbol, profit }));
  rows.sort((a, b) => Math.abs(b.profit) - Math.abs(a.profit));
  const name = ({ symbol }) => [
    symbol,
    test.start && test.estimated.includes(symbol) && [" ", tag(...ESTIMATED)],
  ];
  const columns = [
    { ...nameColumn("Position"), cell: name },
    amountColumn("Profit", "profit", signedMoney),
  ];
  return [
    tiles([
      [
        "Profit",
        signedMoney(test.profit),
        qualified(`${ofValue(test.profit, test)} of ${wholeOf(test)}`, test),
      ],
      [
        Object.keys(test.unmodelled).length ? "Net asset value after" : "Value after",
        money(test.net_asset_value + test.profit),
        test.start && `as from ${day(test.start)} to ${day(test.end)}`,
      ],
    ]),
    table(columns, rows, { most: MOST_SHOWN }),
    appliedTable(test.applied, MOST_SHOWN),
    leftOut(test),
    worthALook(test),
  ];
}
