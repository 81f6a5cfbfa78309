// One series: its forecast and fan, its past returns inside their bands, and its parents.

import { readDay, readDays } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, decimal, move, percent, periodOf, signedMove, whole } from "../format.js";
import { address, symbolLink } from "../routes.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { choice } from "../widgets/choice.js";
import { barsFor, tag, tiles } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { fanPanel } from "./fan.js";
import { lower, STATUSES, upper } from "./forecasts.js";
import { comingNotice } from "./interventions.js";
import { childrenPanel, coefficientsPanel, STAGES } from "./regression.js";

export function seriesView(symbol, model) {
  const kind = model.series[symbol]?.kind ?? "price";
  return together(
    "div.stack.subject",
    nextClosePanel(symbol, kind, periodOf(model), model.name),
    together("div.pair.uneven", movesPanel(symbol, kind, model), fanPanel(symbol, kind, model)),
    coefficientsPanel(symbol, kind),
    together("div.pair.ragged", parentsPanel(symbol), childrenPanel(symbol)),
  );
}

function nextClosePanel(symbol, kind, period, name) {
  const body = h("div.stack");
  const what = kind === "rate" ? "change, in percentage points (pp)" : "log return";
  return panel({
    title: symbol,
    about: `Forecast of the next ${period === "day" ? "trading day" : period}'s ${what}.`,
    controls: h(
      "div.actions",
      h("a.writes", { href: address(name, "inputs", symbol) }, "Add an intervention"),
      h("a.writes", { href: address(name, "corrections", symbol) }, "Correct a price"),
    ),
    body,
    load: (model) =>
      Promise.all([readDay(model, ["forecast"], { symbols: symbol }), comingNotice(symbol, model)]),
    draw([forecast, coming], model) {
      const [series] = Object.values(forecast.series);
      const [status, meaning] = STATUSES[series.status] ?? [];
      const figures = tiles([
        [
          "Volatility",
          move(series.annual_volatility, kind, 1),
          `a year; ${move(series.volatility, kind)} a ${period}`,
        ],
        [`Expected ${nounOf(kind)}`, signedMove(series.mean, kind), `1 ${period}`],
        [
          "95% band",
          `${signedMove(lower(series), kind, 1)} to ${signedMove(upper(series), kind, 1)}`,
          `1 ${period}`,
        ],
        ["Value at risk", move(series.value_at_risk, kind), `1 ${period}, 99%`],
      ]);
      const { currency, calendar, tags = {} } = model.series[symbol] ?? {};
      const facts = [currency, calendar, ...Object.values(tags)].filter(Boolean).join(" · ");
      fill(
        body,
        status && notice("warn", `${status}.`, meaning),
        figures,
        coming,
        facts ? h("p.about", facts) : null,
      );
    },
  });
}

const nounOf = (kind) => (kind === "rate" ? "change" : "return");

const moveOf = (point) => point.log_return ?? point.change;

const isOutside = (point) =>
  moveOf(point) != null && (moveOf(point) < point.lower || moveOf(point) > point.upper);

function movesPanel(symbol, kind, { periods_per_year: year }) {
  const [noun, Noun] = kind === "rate" ? ["change", "Change"] : ["return", "Return"];
  const lengths = { "3M": Math.ceil(year / 4), "1Y": year, "5Y": 5 * year };
  const days = choice(`Period of the ${noun}s`, lengths, "1Y", () => card.reload());
  const tally = h("p.about");
  const edge = (field) => curve(field, "band-edge", 1);
  const dots = (outside, name, size) => ({
    value: (point) => (isOutside(point) === outside ? moveOf(point) : null),
    style: () => ({
      paths: () => null,
      points: { show: true, size, width: 0, fill: colour(name) },
    }),
  });
  const moves = chart({
    name: `${Noun}s of ${symbol} inside their forecast bands`,
    height: 380,
    lines: [edge("upper"), edge("lower"), dots(false, "accent", 3.5), dots(true, "bad", 6)],
    bands: () => [{ series: [1, 2], fill: colour("band") }],
    ...(kind === "rate" ? { tick: decimal } : { scale: 100, tick: percent }),
    describe: (point) => [
      moveOf(point) == null ? "No close" : `${Noun} ${signedMove(moveOf(point), kind)}`,
      `Band ${signedMove(point.lower, kind)} to ${signedMove(point.upper, kind)}`,
      isOutside(point) && "Outside",
    ],
  });
  const card = panel({
    title: `${Noun}s and their bands`,
    about: "Each 95% band was forecast at the close before.",
    controls: days.element,
    body: [moves.element, tally],
    load: (model) => readDays(model, ["returns", symbol], { days: days.value() }),
    draw({ points }) {
      moves.show(points);
      const seen = points.filter((point) => moveOf(point) != null).length;
      const outside = points.filter(isOutside).length;
      const verdict = `${whole(outside)} of ${counted(seen, noun)} fell outside (${percent(outside / seen, 1)}). About 5% should.`;
      fill(tally, seen ? verdict : `It has no ${noun}s yet.`);
    },
  });
  return card;
}

function parentsPanel(symbol) {
  const body = h("div");
  return panel({
    title: "Parents",
    about:
      "A series' parents are the few others whose moves on the same day best explain its own. The model chooses them and keeps revising them. A coefficient of 0.5 means that it tends to move half as far as that parent, with the other parents held still.",
    body,
    load: (model) => readDay(model, ["parents", symbol]),
    draw({ parents }, model) {
      const bar = barsFor(parents.map(({ coefficient }) => coefficient));
      const columns = [
        { title: "Symbol", style: "text", cell: (parent) => symbolLink(model, parent.symbol) },
        { title: "Stage", style: "text", cell: (parent) => tag(...STAGES[parent.stage]) },
        {
          title: "Coefficient",
          unit: "± standard error",
          cell: (parent) => [
            decimal(parent.coefficient),
            h("span.faint", ` ± ${decimal(parent.standard_error)}`),
          ],
        },
        {
          title: h("span.unseen", "Coefficient as a bar"),
          style: "wide graphic",
          cell: (parent) => bar(parent.coefficient),
        },
      ];
      fill(
        body,
        parents.length ? table(columns, parents) : h("p.empty", "It has no parents at this close."),
      );
    },
  });
}
