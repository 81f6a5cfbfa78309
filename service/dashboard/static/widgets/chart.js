// A chart of daily values, read with the pointer or the arrow keys.

import { fill, h } from "../dom.js";
import { counted, DAY_SECONDS, day, parseDate } from "../format.js";
import { canvasFont, colour, painted } from "../theme.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { csvButton } from "./download.js";

const [MONTH, YEAR] = [30 * DAY_SECONDS, 365 * DAY_SECONDS];
const TICKS = [
  ...[1, 2, 7, 15].map((days) => days * DAY_SECONDS),
  ...[1, 2, 3, 6].map((months) => months * MONTH),
  ...[1, 2, 5, 10, 25, 50].map((years) => years * YEAR),
];
const TICK_LABELS = [
  [YEAR, "{YYYY}"],
  [MONTH, "{MMM} {YYYY}"],
  [0, "{D} {MMM}"],
];
const STEPS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageDown: -21,
  PageUp: 21,
  Home: -Infinity,
  End: Infinity,
};

/** A line through each point's `field`. */
export const curve = (field, shade = "accent", width = 1.5) => ({
  value: (point) => point[field],
  style: () => ({ stroke: colour(shade), width }),
});

/** A bar from zero to each point's `value`. One of `least` pixels shows even among thousands. */
export const bars = (value, shade, least = 1) => ({
  value,
  style: () => ({
    fill: colour(shade),
    width: 0,
    paths: uPlot.paths.bars({ size: [0.7, 14, least] }),
    points: { show: false },
  }),
});

const horizons = (unit) => ({
  place: (point) => point.horizon,
  label: (count) => counted(count, unit),
  title: (point) => `After ${counted(point.horizon, unit)}`,
  ticks: { incrs: [1, 2, 5, 10] },
});

/**
 * Points have a `date`. Each of `lines` is {value(point), style()}, the second giving uPlot's
 * options in today's colours. `describe(point)` is the reading under the chart, and `tick(value,
 * digits)` a label of the axis, whose values are shown multiplied by `scale`. `backdrop(plot)`
 * paints behind the lines, and may use the `margin` on the right. With `ahead`, a word such as
 * "day", points have a `horizon` of so many in place of a date. With `across`, they lie along any
 * other number: {step, place(point), label(place), title(point)}, where `step` names one of them.
 * `onPick(point)` follows a click or Enter.
 */
export function chart({
  name,
  lines,
  describe,
  tick,
  scale = 1,
  range,
  bands,
  backdrop,
  ahead,
  across = ahead && horizons(ahead),
  onPick,
  hasCsv = true,
  height = 260,
  margin = 24,
}) {
  let points = [];
  let plot = null;
  let resting = -1;
  const reading = h("p.reading");
  const frame = h("div.plot", {
    tabindex: 0,
    role: "img",
    "aria-label": `${name}. The arrow keys read each ${across?.step ?? "day"}.`,
    style: { height: `${height}px` },
    onkeydown: step,
    onfocus: () => (reading.ariaLive = "polite"),
    onblur: () => (reading.ariaLive = null),
  });

  function read(place) {
    const point = points.at(place ?? resting);
    fill(
      reading,
      point && [
        h("strong", across ? across.title(point) : day(point.date)),
        describe(point).map((part) => part && h("span", part)),
      ],
    );
  }

  const pick = () => points[plot?.cursor.idx] && onPick?.(points[plot.cursor.idx]);

  function step(event) {
    if (event.key === "Enter") pick();
    if (!(event.key in STEPS) || !plot) return;
    event.preventDefault();
    const last = points.length - 1;
    const place = Math.max(
      0,
      Math.min(last, (plot.cursor.idx ?? (resting < 0 ? last : resting)) + STEPS[event.key]),
    );
    plot.setCursor({ left: plot.valToPos(plot.data[0][place], "x"), top: 0 });
  }

  function axes(seconds) {
    // Half-years would start at whichever month comes first, where whole years read better.
    const ticks = TICKS.filter((tick) => tick !== 6 * MONTH || seconds < 3 * YEAR);
    const common = { stroke: colour("muted"), font: canvasFont(12), ticks: { show: false } };
    const dates = (_, splits, __, ___, increment) => {
      const label = uPlot.fmtDate(TICK_LABELS.find(([least]) => increment >= least)[1]);
      return splits.map((seconds) => label(new Date(1000 * seconds)));
    };
    const values = (_, splits, __, ___, increment) => {
      const digits = String(Number((increment * scale).toPrecision(6))).split(".")[1]?.length ?? 0;
      return splits.map((value) => tick(value, digits));
    };
    const along = across
      ? { ...across.ticks, values: (_, splits) => splits.map(across.label) }
      : { incrs: ticks, values: dates };
    return [
      { ...common, size: 28, space: 72, ...along, grid: { show: false } },
      {
        ...common,
        size: (_, labels) => 14 + 7 * Math.max(3, ...(labels ?? []).map((label) => label.length)),
        space: 32,
        values,
        grid: { stroke: colour("grid"), width: 1 },
      },
    ];
  }

  const repaint = painted(frame, (width) => {
    plot?.destroy();
    plot = null;
    if (!points.length) return;
    const times = points.map(across?.place ?? (({ date }) => parseDate(date) / 1000));
    const slack = points.length === 1 ? DAY_SECONDS : 0;
    const options = {
      width,
      height,
      padding: [8, margin, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
      scales: {
        x: { time: !across, range: [times[0] - slack, times.at(-1) + slack] },
        y: range ? { range } : {},
      },
      axes: axes(times.at(-1) - times[0]),
      series: [
        {},
        ...lines.map((line) => ({ points: { show: points.length === 1 }, ...line.style() })),
      ],
      bands: bands?.(),
      hooks: {
        setCursor: [({ cursor }) => read(cursor.idx)],
        drawClear: backdrop ? [backdrop] : [],
      },
    };
    plot = new uPlot(options, [times, ...lines.map((line) => points.map(line.value))], frame);
    if (!onPick) return;
    plot.over.style.cursor = "pointer";
    plot.over.addEventListener("pointerup", ({ offsetX }) =>
      onPick(points[plot.posToIdx(offsetX)]),
    );
  });

  function asLines() {
    const fields = Object.keys(points[0]).filter(
      (key) => Object(points[0][key]) !== points[0][key],
    );
    return [fields, ...points.map((point) => fields.map((key) => point[key]))];
  }

  const element = h("figure.chart", frame, reading, hasCsv && csvButton(asLines));
  return {
    element,
    show(latest, { at } = {}) {
      points = latest;
      resting = points.findIndex((point) => at && (point.date ?? across.place(point)) === at);
      element.hidden = !points.length;
      repaint();
      read(null);
    },
  };
}
