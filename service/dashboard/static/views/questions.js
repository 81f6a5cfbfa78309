// What a file leaves open, and the user's answers.

import { currencyCode } from "../codes.js";
import { h } from "../dom.js";
import { notice } from "../widgets/notice.js";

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
      "cumulative-returns": "Returns since the start (0.01 is 1%)",
      "cumulative-percent-returns": "Returns since the start, in percent",
    },
  ],
  kind: ["What are the series?", { price: "Prices", rate: "Yields or spreads, in percent" }],
  rates: ["If only some are rates, which? Put commas between them."],
  conflicts: [
    "The file disagrees with stored prices. Which are right?",
    { replace: "Replace the stored prices", keep: "Keep the stored prices" },
  ],
  new_symbols: [
    "What should become of the file's new series?",
    { add: "Add them to the model", skip: "Leave them out" },
  ],
  backfill: ["Should the earlier prices be loaded?", { true: "Fill in earlier prices" }],
  price_column: ["Which column holds the price?"],
  date_column: ["Which column holds the date?"],
  symbol_column: ["Which column holds the symbol?"],
  symbol: ["What is this series called?"],
  quantity_column: ["Which column holds the number of shares?"],
  value_column: ["Which column holds the market value?"],
  weight_column: ["Which column holds the weight?"],
  weights: ["How are the weights written?", { percent: "5 is 5%", fraction: "0.05 is 5%" }],
  default_currency: ["What is the currency of the amounts, such as USD?"],
  account: ["Which account is it?"],
  volatility: ["By what factor does the news raise that day's volatility, such as 3?"],
  column: ["Which column holds the predictor?"],
  sheet: ["Which sheet is to be read?"],
  encoding: ["What is the text's encoding, such as cp1251?"],
  timezone: ["What is the exchange's time zone, such as Asia/Tokyo?"],
};

// What a file can be told even though it did not ask.
const OVERRULED = ["price_column", "date_order", "decimal", "values", "kind", "rates", "symbol"];

const asked = (option) => QUESTIONS[option]?.[0] ?? `${option}?`;
const worded = (option, value) => QUESTIONS[option]?.[1]?.[value] ?? value;

/** `settle({option: value})` is called with the answer. */
export function question({ message, option, choices = [] }, settle) {
  const text = h("input", { required: true, "aria-label": asked(option) });
  const button = (value) =>
    h(
      "button",
      { type: "button", onclick: () => settle({ [option]: value }) },
      worded(option, value),
    );
  function onsubmit(event) {
    event.preventDefault();
    settle({
      [option]: (option === "default_currency" ? currencyCode : String)(text.value.trim()),
    });
  }
  // The message ends by naming the parameter, which the buttons stand in for.
  const cause = message.replace(new RegExp(` [Ss]et ${option}\\b.*$`), "").replace(/:$/, ".");
  const offered = choices.filter((value) => value !== "refuse");
  const answers = choices.length ? offered.map(button) : [text, h("button", "Continue")];
  return notice("info", asked(option), cause, h("form.controls", { onsubmit }, answers));
}

/** The answers so far. `settle(null)` takes them back. */
export function settled(options, settle) {
  const given = Object.entries(options)
    .filter(([, value]) => value)
    .map(([option, value]) => `${asked(option)} ${worded(option, value)}. `);
  const undo = h(
    "button.plain.link",
    { type: "button", onclick: () => settle(null) },
    "Answer again",
  );
  return given.length ? h("p.about", given, undo) : null;
}

/** A folded form, for a file that was not read as the user meant. */
export function overrule(options, settle, { open = false } = {}) {
  function field(name) {
    const words = QUESTIONS[name][1];
    const option = ([value, text]) =>
      h("option", { value, selected: value === options[name] }, text);
    const control = words
      ? h("select", { name }, Object.entries({ "": "As found", ...words }).map(option))
      : h("input", { name, value: options[name], placeholder: "As found" });
    return h("label.field", asked(name), control);
  }
  function onsubmit(event) {
    event.preventDefault();
    const given = [...new FormData(event.target)].map(([name, text]) => [
      name,
      text.trim() || null,
    ]);
    settle(Object.fromEntries(given));
  }
  const form = h(
    "form.stack",
    { onsubmit },
    h("div.fields", OVERRULED.map(field)),
    h("p", h("button", "Read again")),
  );
  return h("details", { open }, h("summary", "Read it differently"), form);
}
