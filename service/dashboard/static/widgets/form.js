// The parts of forms.

import { fill, h } from "../dom.js";
import { notice, sentences } from "./notice.js";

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
