// The stress index through time, with today's level and the series behind it.

import { readDays } from "../api.js";
import { fill, h } from "../dom.js";
import { decimal, percent, signed } from "../format.js";
import { symbolLink } from "../routes.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { period } from "../widgets/choice.js";
import { barsFor, tag } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";

const LEVELS = { calm: ["good", "Calm"], elevated: ["warn", "Elevated"], high: ["bad", "High"] };
const [ELEVATED, HIGH] = [1, 2];

const ENTROPY =
  "Entropy measures how strong and uncertain the links between the series are. It rises when their usual relations break down.";
const MEANINGS = {
  entropy: ENTROPY,
  correlation: "How closely the series move together.",
  volatility: "The forecast variance of equal weights.",
};

const isComposite = (point) => Object.keys(point?.components ?? {}).length > 1;
const titleOf = (name) => name[0].toUpperCase() + name.slice(1);
const rawIndex = (entropy) => `Entropy ${entropy.toPrecision(3)}`;

export function stressPanel() {
  const range = period("Period of the stress index", "5Y", () => card.reload());
  const today = h("div.today");
  const parts = h("div.components");
  const index = chart({
    name: "Stress index",
    height: 270,
    margin: 58,
    lines: [curve("stress")],
    tick: decimal,
    range: (_, least, most) => [Math.min(least, -1) - 0.2, Math.max(most, HIGH + 0.4) + 0.2],
    backdrop: paintZones,
    describe: ({ stress, level, entropy, components }) => [
      stress != null && `Stress ${signed(stress)}`,
      LEVELS[level]?.[1],
      ...(isComposite({ components })
        ? Object.entries(components).map(([name, part]) => `${titleOf(name)} ${signed(part)}`)
        : [rawIndex(entropy)]),
    ],
  });
  const raw = chart({
    name: "Entropy",
    lines: [curve("entropy")],
    tick: decimal,
    describe: ({ entropy }) => [rawIndex(entropy)],
  });
  const card = panel({
    title: "Market stress",
    about:
      "Rises when the series grow volatile, move together, or their links become uncertain. 0 is normal, and each unit is a standard deviation.",
    controls: range.element,
    body: [h("div.stress", today, h("div", index.element, raw.element)), parts],
    load: (model) => readDays(model, ["stress"], { start: range.start(model) }),
    draw({ points }, model) {
      const first = points.findIndex(({ stress }) => stress != null);
      index.show(first < 0 ? [] : points.slice(first));
      raw.show(first < 0 ? points : []);
      const last = points.at(-1);
      fill(
        today,
        level(last, points.at(-2), first >= 0),
        isComposite(last)
          ? makeUp(last)
          : [ranking("Largest contributors", last?.contributors, model), h("p.about", ENTROPY)],
      );
      const behind = ([name, series]) =>
        h("div", ranking(`Behind the ${name}`, series, model), h("p.about", MEANINGS[name]));
      fill(parts, isComposite(last) && Object.entries(last.component_contributors).map(behind));
    },
  });
  return card;
}

function level(point, before, hasHistory) {
  if (point?.stress == null) {
    const reason = hasHistory
      ? "This close gave the index nothing to measure."
      : "The index needs about 120 closes to learn what is normal.";
    const meanwhile = point && !hasHistory && " Until then the chart shows entropy, the raw index.";
    return [
      h("p.level", h("span.pending", hasHistory ? "No reading" : "Still learning")),
      h("p.about", reason, meanwhile),
    ];
  }
  return [
    h("p.level", h("span", signed(point.stress)), tag(...LEVELS[point.level])),
    before?.stress != null &&
      h("p.about", `${signed(point.stress - before.stress)} since the close before`),
  ];
}

function makeUp({ components }) {
  const bar = barsFor(Object.values(components));
  const item = ([name, part]) => h("li", h("span.text", titleOf(name)), bar(part), signed(part));
  return [h("h3", "The sum of"), h("ol.ranking", Object.entries(components).map(item))];
}

export function ranking(title, largest = [], model) {
  const bar = barsFor(largest.map(({ share }) => share));
  const item = ({ symbol, share }) =>
    h("li", symbolLink(model, symbol), bar(share), percent(share, 1));
  return largest.length > 0 && [h("h3", title), h("ol.ranking", largest.map(item))];
}

function paintZones(plot) {
  const { ctx: pen, bbox } = plot;
  const height = (value) => plot.valToPos(value, "y", true);
  pen.save();
  for (const [name, top, bottom] of [
    ["high", bbox.top, height(HIGH)],
    ["elevated", height(HIGH), height(ELEVATED)],
  ]) {
    const [tone, label] = LEVELS[name];
    pen.fillStyle = colour(`${tone}-zone`);
    pen.fillRect(bbox.left, top, bbox.width, bottom - top);
    [pen.fillStyle, pen.font] = [colour(tone), plot.axes[0].font[0]];
    [pen.textAlign, pen.textBaseline] = ["left", "middle"];
    pen.fillText(label, bbox.left + bbox.width + 6 * devicePixelRatio, (top + bottom) / 2);
  }
  pen.restore();
}
