// Stepping through the closes around the chosen one, on a chart of the stress index.

import { readDays } from "../api.js";
import { fill, h } from "../dom.js";
import { day, decimal, isoDate, parseDate, signed } from "../format.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { choice } from "../widgets/choice.js";

const PLAY_MS = 600;

const button = (text, onclick) => h("button", { type: "button", onclick }, text);

const entropyOf = ({ entropy }) => `Entropy ${entropy.toPrecision(3)}`;

function moved(iso, months) {
  const date = parseDate(iso);
  date.setMonth(date.getMonth() + months);
  return isoDate(date);
}

/** A chart's backdrop, with a line at the close that `date()` gives. */
export const markAt = (date) => (plot) => {
  const { ctx: pen, bbox } = plot;
  const left = plot.valToPos(parseDate(date()) / 1000, "x", true);
  pen.save();
  pen.fillStyle = colour("text");
  pen.fillRect(left - devicePixelRatio, bbox.top, 2 * devicePixelRatio, bbox.height);
  pen.restore();
};

/**
 * `turnTo(date)` chooses a close, and `onChange()` follows a choice of period.
 * `load(shown, latest)` gives the period around the close that is shown, as {start, end, points},
 * and the same object for as long as it serves. `draw(period, shown)` shows it.
 */
export function timeline(turnTo, onChange) {
  const lengths = { "3M": 3, "1Y": 12, "5Y": 60 };
  const months = choice("Period of the timeline", lengths, "1Y", onChange);
  let [kept, points, date, timer] = [null, [], null, null];
  let [isPlaying, isDragging] = [false, false];

  const neighbour = (way) =>
    way > 0 ? points.find((p) => p.date > date) : points.findLast((p) => p.date < date);

  // `date` runs ahead of the page, so that quick presses add up.
  function go(point, { playing = false } = {}) {
    clearTimeout(timer);
    isPlaying = playing && Boolean(point);
    play.textContent = isPlaying ? "Pause" : "Play";
    if (point) turnTo((date = point.date));
  }

  const advance = () => element.isConnected && go(neighbour(1), { playing: true });
  const previous = button("Previous", () => go(neighbour(-1)));
  const next = button("Next", () => go(neighbour(1)));
  const play = button("Play", () =>
    isPlaying ? go(null) : go(neighbour(1) ?? points[0], { playing: true }),
  );
  const heading = h("h3.close");
  const slider = h("input", {
    type: "range",
    "aria-label": "Close on the timeline",
    onpointerdown() {
      go(null);
      isDragging = true;
    },
    onpointerup: () => (isDragging = false),
    onpointercancel: () => (isDragging = false),
    oninput: () => (slider.ariaValueText = slider.title = day(points[slider.value].date)),
    onchange: () => go(points[slider.value]),
  });
  const common = {
    height: 150,
    margin: 30,
    hasCsv: false,
    tick: decimal,
    backdrop: markAt(() => date),
    onPick: go,
  };
  const index = chart({
    ...common,
    name: "Timeline of the stress index",
    lines: [curve("stress")],
    describe: (point) => [`Stress ${signed(point.stress)}`, entropyOf(point)],
  });
  const raw = chart({
    ...common,
    name: "Timeline of entropy",
    lines: [curve("entropy")],
    describe: (point) => [entropyOf(point)],
  });
  const element = h(
    "div.timeline",
    h("div.toolbar", heading, h("div.controls", months.element)),
    h("div.steps.no-print", previous, play, next),
    h("div.no-print", slider),
    h("div", index.element, raw.element),
  );

  function serves({ as_of: close }, latest, stamp) {
    if (kept?.stamp !== stamp) return false;
    // A step must be possible either way, and closes may be weeks apart.
    const known = kept.answer?.points ?? [];
    const [first, last] = [known[0]?.date ?? kept.start, known.at(-1)?.date ?? kept.end];
    const hasBefore = close > first || kept.start <= latest.first_close;
    return hasBefore && (close < last || kept.end === latest.as_of);
  }

  function load(shown, latest) {
    const stamp = [shown.revision, latest.as_of, months.value()].join();
    if (!serves(shown, latest, stamp)) {
      const length = Math.max(months.value(), Math.ceil(72 / shown.periods_per_year));
      const end = [moved(shown.as_of, Math.ceil(length / 2)), latest.as_of].toSorted()[0];
      const period = (kept = { stamp, start: moved(end, -length), end });
      period.loaded = readDays(shown, ["stress"], { start: period.start, end }).then(
        (answer) => (period.answer = { start: period.start, end, points: answer.points }),
        (problem) => {
          period.stamp = null;
          throw problem;
        },
      );
    }
    return kept.loaded;
  }

  function draw(period, shown) {
    [points, date] = [period.points, shown.as_of];
    const hasIndex = points.some((point) => point.date <= date && point.stress != null);
    index.show(hasIndex ? points : [], { at: date });
    raw.show(hasIndex ? [] : points, { at: date });
    fill(heading, day(date, { weekday: true }));
    // A button that was disabled would lose the focus.
    [previous.ariaDisabled, next.ariaDisabled] = [!neighbour(-1), !neighbour(1)];
    [slider.max, slider.hidden] = [Math.max(points.length - 1, 0), points.length < 2];
    if (!isDragging) slider.value = points.findIndex((point) => point.date === date);
    slider.ariaValueText = slider.title = day(date);
    clearTimeout(timer);
    if (isPlaying) timer = setTimeout(advance, PLAY_MS);
  }

  return { element, load, draw };
}
