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

const rawIndex = (entropy) => `Entropy ${entropy.toPrecision(3)}`;

export function stressPanel() {
  const range = period("Period of the stress index", "5Y", () => card.reload());
  const today = h("div.today");
  const index = chart({
    name: "Stress index",
    height: 270,
    margin: 58,
    lines: [curve("stress")],
    tick: decimal,
    range: (_, least, most) => [Math.min(least, -1) - 0.2, Math.max(most, HIGH + 0.4) + 0.2],
    backdrop: paintZones,
    describe: ({ stress, level, entropy }) => [
      stress != null && `Stress ${signed(stress)}`,
      LEVELS[level]?.[1],
      rawIndex(entropy),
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
      "Rises when the links between the series grow strong and uncertain. 0 is normal, and each unit is a standard deviation.",
    controls: range.element,
    body: h("div.stress", today, h("div", index.element, raw.element)),
    load: (model) => readDays(model, ["stress"], { start: range.start(model) }),
    draw({ points }, model) {
      const first = points.findIndex(({ stress }) => stress != null);
      index.show(first < 0 ? [] : points.slice(first));
      raw.show(first < 0 ? points : []);
      fill(
        today,
        level(points.at(-1), points.at(-2), first >= 0),
        contributors(points.at(-1), model),
      );
    },
  });
  return card;
}

function level(point, before, hasHistory) {
  if (point?.stress == null) {
    const reason = hasHistory
      ? "This close gave the index nothing to measure."
      : "The index needs about six months of closes to learn what is normal.";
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

function contributors(point, model) {
  const largest = point?.contributors ?? [];
  const bar = barsFor(largest.map(({ share }) => share));
  const item = ({ symbol, share }) =>
    h("li", symbolLink(model, symbol), bar(share), percent(share, 1));
  return (
    largest.length > 0 && [h("h3", "Largest contributors"), h("ol.ranking", largest.map(item))]
  );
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
