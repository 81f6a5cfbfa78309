// The expected returns that a user gives a mean-variance portfolio, and what it makes of them.

import { call, readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { percent, signedPercent } from "../format.js";
import { symbolLink } from "../routes.js";
import { field, outcome } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { notYet, whenOf } from "./portfolios.js";
import { readViews, viewsAsText } from "./typed-views.js";

const LEAST_SHOWN = 8;

export function viewsPanel(name) {
  let path;
  const [result, blended] = [outcome(), h("div")];
  const area = h("textarea", { rows: 4, placeholder: "KO, 8%, 50%" });

  function onsubmit(event) {
    event.preventDefault();
    const { fault, ...json } = readViews(area.value);
    if (fault) return fill(result.element, notice("bad", "Nothing was changed.", fault));
    result.send("The views are in force.", () => call("PUT", path, { json, query: { wait: 30 } }));
  }

  const form = h(
    "form.stack.writes",
    { onsubmit },
    field(
      "Symbol, expected return in % a year, confidence in %",
      area,
      "One view on each line. A confidence of 100% takes the view as it stands.",
    ),
    result.element,
    h("p", h("button.primary", "Save views")),
  );
  let shown = "";
  return panel({
    title: "Your views",
    about:
      "Annual returns above cash. A view above its baseline adds to the holding, and one below takes from it. With no views, it aims at the market.",
    body: [blended, form],
    load(model) {
      path = ["models", model.name, "portfolios", name, "views"];
      return Promise.all([
        call("GET", path, { query: whenOf(model) }),
        readDay(model, ["portfolios", name, "expected-returns"]).catch(notYet),
      ]);
    },
    draw([{ expected_returns, confidence }, found], model) {
      const series = found?.series ?? {};
      const views = Object.entries(expected_returns).map(([symbol, view]) => ({
        symbol,
        view,
        trust: typeof confidence === "number" ? confidence : confidence[symbol],
        ...series[symbol],
      }));
      const others = Object.entries(series)
        .filter(([symbol]) => !Object.hasOwn(expected_returns, symbol))
        .map(([symbol, returns]) => ({ symbol, ...returns }))
        .sort((a, b) => Math.abs(b.blend - b.baseline) - Math.abs(a.blend - a.baseline));
      const [rows, most] = [[...views, ...others], Math.max(views.length, LEAST_SHOWN)];
      fill(blended, rows.length > 0 && table(columns(model), rows, { most }));
      form.hidden = Boolean(model.isPast);
      if (model.isPast) return;
      // What is being typed outlasts a new close.
      const stored = viewsAsText(views);
      if (area.value === shown || stored !== shown) area.value = shown = stored;
    },
  });
}

function columns(model) {
  const figure = (title, key, show = (value) => signedPercent(value, 1)) => ({
    title,
    value: (row) => row[key],
    cell: (row) => show(row[key]),
  });
  return [
    {
      title: "Symbol",
      style: "text",
      cell: (row) => symbolLink(model, row.symbol),
      saved: { Symbol: (row) => row.symbol, "As of": () => model.as_of },
    },
    figure("Baseline", "baseline"),
    figure("View", "view"),
    figure("Confidence", "trust", (value) => percent(value, 0)),
    figure("Blend", "blend"),
  ];
}
