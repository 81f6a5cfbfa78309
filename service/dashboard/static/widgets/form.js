// The parts of forms.

import { fill, h } from "../dom.js";
import { notice, sentences } from "./notice.js";
import { symbolPicker } from "./picker.js";

export const field = (title, control, hint) =>
  h("div", h("label.field", title, control), hint && h("p.about", hint));

export const checkbox = (name, text, attributes) =>
  h("label.check", h("input", { type: "checkbox", name, value: "true", ...attributes }), text);

export const currencyInput = (attributes) =>
  h("input", {
    name: "currency",
    pattern: "[A-Za-z]{3,5}",
    placeholder: "Such as USD",
    ...attributes,
  });

/** Rows of a symbol and a number. `pairs()` gives those that are filled in, each symbol once. */
export function amounts(symbols, symbolTitle, numberTitle, kind = { type: "number", step: "any" }) {
  const element = h("div");
  function add() {
    const required = !element.children.length;
    const number = h("input", { ...kind, required });
    const picker = symbolPicker(symbols, { required });
    element.append(h("div.entry", field(symbolTitle, picker), field(numberTitle, number)));
  }
  const typed = () =>
    [...element.children]
      .map((row) => [...row.querySelectorAll("input")].map(({ value }) => value.trim()))
      .filter(([symbol, number]) => symbol && number);
  function pairs() {
    const sums = new Map();
    for (const [symbol, number] of typed()) sums.set(symbol, (sums.get(symbol) ?? 0) + Number(number));
    return [...sums];
  }
  add();
  return {
    element,
    pairs,
    typed,
    more: h("button.plain.link", { type: "button", onclick: add }, "Add a row"),
  };
}

/** A place that says what came of a write. `send(title, write)` is true if it was accepted. */
export function outcome() {
  const element = h("div", { role: "status" });
  async function send(title, write) {
    try {
      const { notes = [], warnings } = await write();
      const tone = warnings.length ? "warn" : "info";
      fill(element, notice(tone, title, null, sentences([...warnings, ...notes])));
      return true;
    } catch (problem) {
      if (problem.status === undefined) throw problem;
      const verdict = problem.isPassing ? "Please try again." : "Nothing was changed.";
      fill(element, notice("bad", verdict, problem.message));
      return false;
    }
  }
  return { element, send };
}
