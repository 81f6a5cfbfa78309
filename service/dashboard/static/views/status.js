// How fresh a model is, and what it is doing.

import { h } from "../dom.js";
import { ago, counted, day, isoDate, parseDate, periodOf, whole } from "../format.js";
import { address } from "../routes.js";
import { tag } from "../widgets/figures.js";
import { notice, sentences } from "../widgets/notice.js";

// More than this many waiting closes are a load, with a progress bar.
const FEW = 5;
// A model takes about this many closes to choose its first parents.
const SETTLED = 60;
// Months differ in length, and holidays move the last trading day of a period.
const SLACK_DAYS = 3;

/** `drawn` is the state of the model that the figures below are from. */
export function heading(model, drawn) {
  const facts = [
    drawn.as_of && ["As of the close on ", h("strong", day(drawn.as_of, { weekday: true }))],
    drawn.next_date && `Forecasts for ${day(drawn.next_date, { weekday: true })}`,
    model.received_at && `Prices received ${ago(new Date(model.received_at))}`,
    `${whole(model.symbols.length)} series`,
    drawn.as_of && `${drawn.periods_per_year} closes a year`,
    model.currency && `In ${model.currency}`,
    model.benchmark && `Benchmark ${model.benchmark}`,
    drawn.revision > 1 && `Revision ${drawn.revision}`,
  ];
  return [
    h("h1", model.name),
    drawn.isPast ? tag("warn", "A past close") : freshness(model),
    h(
      "p.facts",
      facts.map((fact) => fact && h("span", fact)),
    ),
  ];
}

function freshness(model) {
  if (model.state === "failed") return tag("bad", "Stopped");
  if (model.state === "replaying") return tag("info", "Recomputing");
  if (model.state === "working") return tag("info", "Updating");
  if (!model.as_of) return null;
  const isOverdue = (model.next_date ?? nextDue(model)) < isoDate(new Date());
  return isOverdue
    ? tag("warn", `Last close ${ago(parseDate(model.as_of))}`)
    : tag("good", "Up to date");
}

/** Without a calendar: the next weekday, the next day, or the end of the next period. */
function nextDue(model) {
  const [date, periods] = [parseDate(model.as_of), model.periods_per_year];
  const days = periodOf(model) === "day" ? 1 : Math.floor(365 / periods) + SLACK_DAYS;
  date.setDate(date.getDate() + days);
  while (periods < 365 && date.getDay() % 6 === 0) date.setDate(date.getDate() + 1);
  return isoDate(date);
}

export const warningsNotice = ({ name, warnings }) =>
  warnings.length > 0 &&
  notice(
    "warn",
    `${counted(warnings.length, "warning")} at this close.`,
    warnings.some((text) => text.includes("anomaly")) &&
      h("a", { href: address(name, "anomalies") }, "Review the anomalies"),
    sentences(warnings),
  );

export function stateNotice(model, drawn) {
  const { state, closes, pending } = model;
  if (state === "failed") {
    const since = drawn.as_of && ` The figures below go no further than ${day(drawn.as_of)}.`;
    return notice("bad", "This model has stopped.", [model.error, since]);
  }
  if (!closes) {
    const link = h("a", { href: address(model.name, "prices") }, "Add a price file");
    const advice = h("span.writes", link, ", or post a close.");
    return notice("info", "This model has no prices yet.", advice);
  }
  if (state === "ready") {
    const title = `This model has seen only ${counted(closes, "close")}.`;
    return closes < SETTLED && notice("info", title, "Its forecasts and weights are still rough.");
  }
  const idle =
    !model.device &&
    h(
      "p",
      "No worker is running yet. If this lasts, start one with ",
      h("code", "sgdlm worker"),
      ".",
    );
  const done = Math.max(0, closes - pending);
  const progress = h("progress", { max: closes, value: done, "aria-label": "Closes processed" });
  if (state === "replaying") {
    const text = `${counted(pending, "close")} to go. Until then, the figures below are from before it.`;
    const isRebuild = model.rebuild?.state === "running";
    const title = isRebuild ? "A rebuild is under way." : "Recomputing after a correction.";
    return notice("info", title, text, progress, idle);
  }
  if (pending <= FEW)
    return notice(
      "info",
      `${counted(pending, "update")} waiting.`,
      "The figures below do not include that yet.",
      idle,
    );
  const text = `${whole(done)} of ${whole(closes)} closes processed, on the way to ${day(model.last_close)}. It goes on if you leave this page.`;
  return notice("info", "Loading prices.", text, progress, idle);
}
