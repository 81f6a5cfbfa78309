// One of a few options, as radio buttons in a row.

import { h } from "../dom.js";
import { isoDate, parseDate } from "../format.js";

// A choice holds from one model, symbol or portfolio to the next.
const remembered = new Map();

/** `options` maps each label to its value. */
export function choice(name, options, initial, onChange) {
  const chosen = () => (remembered.get(name) in options ? remembered.get(name) : initial);
  const button = (label) => {
    const onchange = () => {
      remembered.set(name, label);
      onChange();
    };
    return h(
      "label",
      h("input", { type: "radio", name, checked: label === chosen(), onchange }),
      h("span", label),
    );
  };
  return {
    element: h(
      "div.choice",
      { role: "radiogroup", "aria-label": name },
      Object.keys(options).map(button),
    ),
    value: () => options[chosen()],
  };
}

/** A stretch of time that ends at the model's last close. */
export function period(name, initial, onChange) {
  const months = choice(name, { "3M": 3, "1Y": 12, "5Y": 60, All: null }, initial, onChange);
  function start(model) {
    if (!months.value()) return null;
    const date = parseDate(model.as_of);
    date.setMonth(date.getMonth() - months.value());
    return isoDate(date);
  }
  return { element: months.element, start };
}
