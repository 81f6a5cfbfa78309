// A series' children, and the coefficients of its own regression through time.

import { readDay, readDays } from "../api.js";
import { fill, h } from "../dom.js";
import { decimal, significant, whole } from "../format.js";
import { symbolLink } from "../routes.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { period } from "../widgets/choice.js";
import { csvButton } from "../widgets/download.js";
import { tag } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";

export const STAGES = {
  core: ["info", "Core", "An established parent."],
  "warm-up": ["muted", "On trial", "In warm-up: it may become a core parent."],
  outgoing: ["muted", "Outgoing", "It is being phased out."],
  fixed: ["info", "Fixed", "It is always a parent."],
};
const [MOST_CHILDREN, CHARTS_AT_ONCE] = [25, 8];
const FIELDS = ["date", "name", "kind", "stage", "coefficient", "standard_error", "total_effect"];

export const edgeColumns = [
  { title: "Stage", style: "text wide", cell: (edge) => tag(...STAGES[edge.stage]) },
  {
    title: "Coefficient",
    unit: "± standard error",
    value: (edge) => edge.coefficient,
    saved: {
      Coefficient: (edge) => edge.coefficient,
      "Standard error": (edge) => edge.standard_error,
    },
    cell: (edge) => [
      decimal(edge.coefficient),
      h("span.faint", ` ± ${decimal(edge.standard_error)}`),
    ],
  },
  { title: "Strength", value: (edge) => edge.strength, cell: (edge) => decimal(edge.strength) },
];

export function childrenPanel(symbol) {
  const body = h("div");
  return panel({
    title: "Children",
    about:
      "The series that have this one as a parent. A strength of 0.5 means that the child tends to move by half its own volatility when this one moves by all of its own.",
    body,
    load: (model) => readDay(model, ["children", symbol]),
    draw({ children }, model) {
      const name = { title: "Symbol", style: "text", cell: (row) => symbolLink(model, row.symbol) };
      fill(
        body,
        children.length
          ? table([name, ...edgeColumns], children, { most: MOST_CHILDREN })
          : h("p.empty", "It has no children at this close."),
      );
    },
  });
}

/** Predictors and the intercept, then today's parents, then the others by how long they lasted. */
function termsOf(rows) {
  const last = rows.at(-1)?.date;
  const rank = ({ kind, date }) =>
    kind === "parent" ? 2 + (date < last) : +(kind === "intercept");
  const size = (own) => (own.at(-1).date < last ? own.length : Math.abs(own.at(-1).coefficient));
  return [...Map.groupBy(rows, ({ kind, name }) => `${kind} ${name}`).values()].toSorted(
    (a, b) => rank(a.at(-1)) - rank(b.at(-1)) || size(b) - size(a),
  );
}

function bound(errors) {
  const value = (row) =>
    row.coefficient == null ? null : row.coefficient + errors * row.standard_error;
  return { ...curve(null, "band-edge", 0.5), value };
}

function termChart(own, dates, model) {
  const { name, kind, stage, date } = own.at(-1);
  const title = kind === "intercept" ? "Intercept" : name;
  const course = chart({
    name: `Coefficient of ${title}`,
    height: 140,
    hasCsv: false,
    lines: [
      bound(2),
      bound(-2),
      curve("coefficient"),
      { ...curve(null, "good"), value: (row) => row.total_effect ?? null },
    ],
    bands: () => [{ series: [1, 2], fill: colour("band") }],
    range: (_, least, most) => [1.05 * Math.min(least, 0), 1.05 * Math.max(most, 0) || -least / 9],
    tick: (value) => significant(value),
    describe: ({ coefficient, standard_error: error, total_effect: total }) => [
      coefficient == null ? "Not in use" : `${significant(coefficient)} ± ${significant(error, 2)}`,
      total != null && `In all, in green: ${significant(total)}`,
    ],
  });
  const byDate = new Map(own.map((row) => [row.date, row]));
  course.show(dates.map((each) => byDate.get(each) ?? { date: each, coefficient: null }));
  const state = date < dates.at(-1) ? ["muted", "Former parent"] : STAGES[stage];
  const heading =
    kind === "parent"
      ? [symbolLink(model, name), tag(...state)]
      : [h("span.symbol", title), kind === "predictor" && tag("good", "Predictor")];
  return h("div", h("h3", heading), course.element);
}

export function coefficientsPanel(symbol, kind) {
  const effect = kind === "rate" ? "change, in percentage points," : "log return";
  const range = period("Period of the coefficients", "1Y", () => card.reload());
  const [charts, remark] = [h("div.terms"), h("span")];
  let [rows, model, most] = [[], null, CHARTS_AT_ONCE];

  function show() {
    const [terms, dates] = [termsOf(rows), [...new Set(rows.map(({ date }) => date))]];
    charts.replaceChildren(...terms.slice(0, most).map((own) => termChart(own, dates, model)));
    more.hidden = terms.length <= most;
    const some = !more.hidden && `${whole(most)} of ${whole(terms.length)} terms`;
    fill(remark, terms.length ? some : "It has no coefficients in this period.");
  }

  function onclick() {
    most += 2 * CHARTS_AT_ONCE;
    show();
  }
  const more = h("button", { type: "button", onclick }, "Show more");
  const lines = () => [FIELDS, ...rows.map((row) => FIELDS.map((field) => row[field]))];
  const card = panel({
    title: "Coefficients over time",
    about: `Each term of its regression, within two standard errors. A predictor's is the ${effect} for one of the predictor's own units.`,
    controls: range.element,
    body: [charts, h("p.tally", remark, more), csvButton(lines)],
    load(close) {
      const points = Math.max(12, Math.min(260, Math.floor(60_000 / close.symbols.length)));
      return readDays(close, ["coefficients", symbol], { start: range.start(close), points });
    },
    draw({ coefficients }, close) {
      [rows, model] = [coefficients, close];
      show();
    },
  });
  return card;
}
