// The parts of forms.

import { fill, h } from "../dom.js";
import { notice, sentences } from "./notice.js";
import { symbolPicker } from "./picker.js";

export const field = (title, control, hint) =>
  h("div", h("label.field", title, control), hint && h("p.about", hint));

export const checkbox = (name, text, attributes) =>
  h("label.check", h("input", { type: "checkbox", name, value: "true", ...attributes }), text);

/** For the name of a portfolio, an alert, a book or a model. */
export const nameInput = (attributes) =>
  h("input", {
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9_.\\-]{0,63}",
    title: "Up to 64 letters, digits, dots, hyphens and underscores, with a letter or digit first",
    ...attributes,
  });

/** The nearest thing to some text that is a name, which may be nothing. */
export const nameFrom = (text) =>
  text
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[_.-]+|-+$/g, "")
    .slice(0, 64);

/** A place to drop or choose one file. The first on a page also takes those dropped elsewhere. */
export function fileZone(title, hint, take) {
  const input = h("input.unseen", {
    type: "file",
    onchange() {
      if (input.files.length) take(input.files[0]);
      input.value = "";
    },
  });
  return h(
    "div.takes-files.writes",
    { onfiles: ({ detail: [file] }) => file && take(file) },
    h("label.drop.slim", input, h("strong", title), h("span", hint)),
  );
}

export const currencyInput = (attributes) =>
  h("input", {
    name: "currency",
    pattern: "[A-Za-z]{3,5}",
    placeholder: "Such as USD",
    ...attributes,
  });

/**
 * Rows of a symbol and a number. `typed()` gives those that are filled in, and `fault(noun)` says
 * so if one is only half filled in, or if a symbol has two.
 */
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
      .filter(([symbol, number]) => symbol || number);
  function fault(noun) {
    const seen = new Set();
    for (const [symbol, number] of typed()) {
      if (!symbol) return `The ${noun} of ${number} has no symbol. Give one, or empty the row.`;
      if (!number) return `${symbol} has no ${noun}. Give one, or empty the row.`;
      if (seen.has(symbol)) return `${symbol} has two ${noun}s. Give each series once.`;
      seen.add(symbol);
    }
    return null;
  }
  add();
  return {
    element,
    typed,
    fault,
    more: h("button.plain.link", { type: "button", onclick: add }, "Add a row"),
  };
}

/**
 * A place that says what came of a write. `send(title, write)` is true if it was accepted.
 * `attempt(action)` is the same, but says only what went wrong. `reword` puts a refusal in the form's own terms.
 */
export function outcome(reword = String) {
  const element = h("div", { role: "status" });
  const send = (title, write) =>
    attempt(async () => {
      const { notes = [], warnings } = await write();
      const tone = warnings.length ? "warn" : "info";
      fill(element, notice(tone, title, null, sentences([...warnings, ...notes])));
    });
  async function attempt(action) {
    try {
      await action();
      return true;
    } catch (problem) {
      if (problem.status === undefined) throw problem;
      const verdict = problem.isPassing ? "Please try again." : "Nothing was changed.";
      fill(element, notice("bad", verdict, reword(problem.message)));
      return false;
    }
  }
  return { element, send, attempt };
}
