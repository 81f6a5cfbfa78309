// One series: its forecast, its past returns inside their bands, and its parents.

import { readDay, readDays } from "../api.js";
import { fill, h } from "../dom.js";
import {
  annual,
  counted,
  decimal,
  percent,
  signedPercent,
  TRADING_DAYS,
  whole,
} from "../format.js";
import { symbolLink } from "../routes.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { choice } from "../widgets/choice.js";
import { barsFor, tag, tiles } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { lower, STATUSES, upper, valueAtRisk } from "./forecasts.js";

const STAGES = {
  core: ["info", "Core", "An established parent."],
  "warm-up": ["muted", "On trial", "In warm-up: it may become a core parent."],
  outgoing: ["muted", "Outgoing", "It is being phased out."],
  fixed: ["info", "Fixed", "It is always a parent."],
};

export const seriesView = (symbol) =>
  together(
    "div.stack.subject",
    nextDayPanel(symbol),
    together("div.pair.uneven.ragged", returnsPanel(symbol), parentsPanel(symbol)),
  );

function nextDayPanel(symbol) {
  const body = h("div");
  return panel({
    title: symbol,
    about: "Forecast of the next trading day's log return.",
    body,
    load: (model) => readDay(model, ["forecast"], { symbols: symbol }),
    draw(forecast) {
      const [series] = Object.values(forecast.series);
      const [status, meaning] = STATUSES[series.status] ?? [];
      const figures = tiles([
        [
          "Volatility",
          percent(annual(series.volatility), 1),
          `a year; ${percent(series.volatility)} a day`,
        ],
        ["Expected return", signedPercent(series.mean), "1 day"],
        [
          "95% band",
          `${signedPercent(lower(series), 1)} to ${signedPercent(upper(series), 1)}`,
          "1 day",
        ],
        ["Value at risk", percent(valueAtRisk(series)), "1 day, 99%"],
      ]);
      fill(body, status && notice("warn", `${status}.`, meaning), figures);
    },
  });
}

const isOutside = ({ log_return: value, lower, upper }) =>
  value != null && (value < lower || value > upper);

function returnsPanel(symbol) {
  const lengths = { "3M": TRADING_DAYS / 4, "1Y": TRADING_DAYS, "5Y": 5 * TRADING_DAYS };
  const days = choice("Period of the returns", lengths, "1Y", () => card.reload());
  const tally = h("p.about");
  const edge = (field) => curve(field, "band-edge", 1);
  const dots = (outside, name, size) => ({
    value: (point) => (isOutside(point) === outside ? point.log_return : null),
    style: () => ({
      paths: () => null,
      points: { show: true, size, width: 0, fill: colour(name) },
    }),
  });
  const returns = chart({
    name: `Returns of ${symbol} inside their forecast bands`,
    height: 380,
    lines: [edge("upper"), edge("lower"), dots(false, "accent", 3.5), dots(true, "bad", 6)],
    bands: () => [{ series: [1, 2], fill: colour("band") }],
    scale: 100,
    tick: percent,
    describe: (point) => [
      point.log_return == null ? "No price" : `Return ${signedPercent(point.log_return)}`,
      `Band ${signedPercent(point.lower)} to ${signedPercent(point.upper)}`,
      isOutside(point) && "Outside",
    ],
  });
  const card = panel({
    title: "Returns and their bands",
    about: "Each 95% band was forecast the evening before.",
    controls: days.element,
    body: [returns.element, tally],
    load: (model) => readDays(model, ["returns", symbol], { days: days.value() }),
    draw({ points }) {
      returns.show(points);
      const seen = points.filter((point) => point.log_return != null).length;
      const outside = points.filter(isOutside).length;
      const verdict = `${whole(outside)} of ${counted(seen, "return")} fell outside (${percent(outside / seen, 1)}). About 5% should.`;
      fill(tally, seen ? verdict : "It has no returns yet.");
    },
  });
  return card;
}

function parentsPanel(symbol) {
  const body = h("div");
  return panel({
    title: "Parents",
    about: "The series whose moves on the same day best explain this one's.",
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
