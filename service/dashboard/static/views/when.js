// The date picker, which turns every figure on a model's pages back to a past close.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { day, isoDate, parseDate } from "../format.js";
import { addressDate, addressedDate } from "../routes.js";

// Enough to find the close before any day, even where closes are a quarter apart.
const LOOK_BACK_DAYS = 100;
const TYPING_MS = 350;

/** `past(model)` is the model as of the chosen close, or itself. `onChange()` follows a choice. */
export function datePicker(onChange) {
  let [model, chosen, turned, timer] = [null, null, null, null];
  const input = h("input", {
    type: "date",
    // Each digit of a year that is being typed makes a date.
    onchange() {
      clearTimeout(timer);
      timer = setTimeout(choose, TYPING_MS, input.value);
    },
  });
  const latest = h("button.plain.link", { type: "button", onclick: () => choose("") }, "Latest");
  const remark = h("span.about", { role: "status" });

  async function choose(asked) {
    let close = null;
    if (asked && asked < model.as_of) {
      const start = parseDate(asked);
      start.setDate(start.getDate() - LOOK_BACK_DAYS);
      const query = { start: isoDate(start), end: asked };
      const found = await call("GET", ["models", model.name, "stress"], { query }).catch(
        () => null,
      );
      if (input.value !== asked) return;
      close = found?.points.at(-1)?.date;
      if (!close) return fill(remark, `The model has no figures for ${day(asked)}.`);
      if (close === chosen && close === asked) return fill(remark);
    }
    turn(close);
  }

  function turn(close) {
    [chosen, turned, input.value] = [close, null, close ?? model.as_of];
    addressDate(close);
    fill(remark);
    onChange();
  }

  const element = h("div.when", remark, latest, h("label", "Close of ", input));
  function past(drawn) {
    const isRevised = drawn.revision !== model?.revision;
    if (drawn !== model) [model, turned] = [drawn, null];
    // The address leads after a reload or a step back. Its close may have been withdrawn since.
    const asked = addressedDate() < model.as_of ? addressedDate() : null;
    if (asked !== chosen || (asked && isRevised)) {
      [chosen, turned, input.value] = [asked, null, asked ?? ""];
      if (asked) choose(asked);
    }
    if (!asked && addressedDate()) addressDate(null);
    [element.hidden, latest.hidden, input.max] = [!model.as_of, !chosen, model.as_of ?? ""];
    if (!chosen && document.activeElement !== input) input.value = model.as_of ?? "";
    if (!chosen) return model;
    return (turned ??= { ...model, as_of: chosen, next_date: null, warnings: [], isPast: true });
  }

  /** To a date that is known to be a close. */
  function turnTo(close) {
    turn(close < model.as_of ? close : null);
  }
  return { element, past, turnTo };
}
