// How a price file was read, and the questions that it leaves open.

import { h } from "../dom.js";
import { day, whole } from "../format.js";
import { tiles } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { table } from "../widgets/table.js";

const MOST_COLUMNS = 6;

// For each of the reader's options: what to ask, and plain words for its values.
const QUESTIONS = {
  date_order: [
    "How are the dates written?",
    { dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  ],
  decimal: ["What marks the decimals?", { point: "A point", comma: "A comma" }],
  duplicates: ["Which of the repeated prices counts?", { first: "The first", last: "The last" }],
  bad_prices: ["What should become of bad prices?", { missing: "Take them as missing" }],
  values: [
    "What are the numbers?",
    {
      prices: "Prices",
      returns: "Returns (0.01 is 1%)",
      "log-returns": "Log returns",
      "percent-returns": "Returns in percent (1 is 1%)",
      "gross-returns": "Gross returns (1.01 is 1%)",
    },
  ],
  price_column: ["Which column holds the price?"],
  date_column: ["Which column holds the date?"],
  symbol_column: ["Which column holds the symbol?"],
  symbol: ["What is this series called?"],
  sheet: ["Which sheet holds the prices?"],
  encoding: ["What is the text's encoding, such as cp1251?"],
  timezone: ["What is the exchange's time zone, such as Asia/Tokyo?"],
};

const asked = (option) => QUESTIONS[option]?.[0] ?? `${option}?`;
const worded = (option, value) => QUESTIONS[option]?.[1]?.[value] ?? value;

/** `settle({option: value})` is called with the answer. */
export function question({ message, option, choices }, settle) {
  const text = h("input", { required: true, "aria-label": asked(option) });
  const button = (value) =>
    h(
      "button",
      { type: "button", onclick: () => settle({ [option]: value }) },
      worded(option, value),
    );
  function onsubmit(event) {
    event.preventDefault();
    settle({ [option]: text.value.trim() });
  }
  // The message ends by naming the parameter, which the buttons stand in for.
  const cause = message.replace(new RegExp(` [Ss]et ${option}\\b.*$`), "").replace(/:$/, ".");
  const answers = choices.length ? choices.map(button) : [text, h("button", "Continue")];
  return notice("info", asked(option), cause, h("form.controls", { onsubmit }, answers));
}

/** The answers so far. `settle(null)` takes them back. */
export function settled(options, settle) {
  const given = Object.entries(options).map(
    ([option, value]) => `${asked(option)} ${worded(option, value)}. `,
  );
  const undo = h(
    "button.plain.link",
    { type: "button", onclick: () => settle(null) },
    "Answer again",
  );
  return given.length ? h("p.about", given, undo) : null;
}

export function previewOf({ symbols, start, end, days, missing, rows, notes }) {
  const price = (value) => (value == null ? "–" : String(Number(value.toPrecision(7))));
  const columns = [
    { title: "Date", style: "text", cell: (row) => (row ? day(row.date) : "…") },
    ...symbols.slice(0, MOST_COLUMNS).map((title, at) => ({
      title,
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
