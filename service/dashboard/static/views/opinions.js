// The expected returns that a user gives a mean-variance portfolio.

import { call } from "../api.js";
import { h } from "../dom.js";
import { field, outcome } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";

const NUMBER = String.raw`[,;\t] *([-+−]?(?:\d+\.?\d*|\.\d+)) *%?`;
const LINE = new RegExp(`^(.+?) *${NUMBER}(?: *${NUMBER})?$`);
const inPercent = (value) => Number((100 * value).toPrecision(12));
const fraction = (text) => Number(text.replace("−", "-")) / 100;

export function viewsPanel(name) {
  let path;
  const result = outcome();
  const area = h("textarea", {
    rows: 4,
    placeholder: "KO, 8, 50",
    oninput: () => area.setCustomValidity(""),
  });

  function onsubmit(event) {
    event.preventDefault();
    const lines = area.value.split("\n").map((line) => line.trim());
    const views = new Map();
    for (const line of lines.filter(Boolean)) {
      const [, symbol, mean, trust = "50"] = LINE.exec(line) ?? [];
      if (!symbol || views.has(symbol)) {
        area.setCustomValidity(`Give each symbol once, as in “KO, 8, 50”, unlike “${line}”.`);
        return area.reportValidity();
      }
      views.set(symbol, [fraction(mean), fraction(trust)]);
    }
    const column = (at) => Object.fromEntries([...views].map(([key, pair]) => [key, pair[at]]));
    const json = { expected_returns: column(0), confidence: column(1) };
    result.send("The views are in force.", () => call("PUT", path, { json, query: { wait: 30 } }));
  }

  let shown = "";
  return panel({
    title: "Your views",
    about:
      "They are blended with the returns that would make the market the best portfolio. With no views, it aims at the market.",
    body: h(
      "form.stack",
      { onsubmit },
      field(
        "Symbol, expected return in % a year, confidence in %",
        area,
        "One view on each line, with a point for decimals. A confidence of 100 takes the view as it stands.",
      ),
      result.element,
      h("p", h("button.primary", "Save views")),
    ),
    load(model) {
      path = ["models", model.name, "portfolios", name, "views"];
      return call("GET", path);
    },
    draw({ expected_returns, confidence }) {
      const line = ([symbol, mean]) =>
        `${symbol}, ${inPercent(mean)}, ${inPercent(confidence[symbol] ?? confidence)}`;
      const stored = Object.entries(expected_returns).map(line).join("\n");
      // What is being typed outlasts a new close.
      if (area.value === shown || stored !== shown) area.value = shown = stored;
    },
  });
}
