// Numbers and dates in words. What is unknown shows as a dash.

export const DAY_SECONDS = 86_400;
const DASH = "–";

export function decimal(value, digits = 2, { signed = false } = {}) {
  if (value == null) return DASH;
  const text = Math.abs(value).toFixed(digits);
  if (Number(text) === 0) return text;
  return (value < 0 ? "−" : signed ? "+" : "") + text;
}

export const signed = (value, digits) => decimal(value, digits, { signed: true });

/** For a figure that may be of any size. */
export function significant(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits));
  const isTiny = rounded !== 0 && Math.abs(rounded) < 1e-5;
  return (isTiny ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

/** Whole units, and cents only for small amounts. */
export function money(amount, { signed = false } = {}) {
  const digits = Math.abs(amount) >= 0.005 && Math.abs(amount) < 100 ? 2 : 0;
  return decimal(amount, digits, { signed }).replace(/\B(?=(\d{3})+$)/g, ",");
}

export const signedMoney = (amount) => money(amount, { signed: true });

export const percent = (value, digits = 2, options = {}) =>
  value == null ? DASH : `${decimal(100 * value, digits, options)}%`;

export const signedPercent = (value, digits) => percent(value, digits, { signed: true });

/** A level or limit that someone chose, such as 97.5%, with no trailing zeros. */
export const exactPercent = (value) =>
  `${Number((100 * value).toPrecision(10))}%`.replace("-", "−");

/** A return in percent, or a rate's change in percentage points. */
export const move = (value, kind, digits = 2, options = {}) =>
  kind === "rate" && value != null
    ? `${decimal(value, digits + 1, options)} pp`
    : percent(value, digits, options);

export const signedMove = (value, kind, digits) => move(value, kind, digits, { signed: true });

/** What a forecast's figure is in, for a file, where it has no sign of percent or points. */
export const unitOf = (kind) => (kind === "rate" ? "percentage points" : "log return");

export const annual = (volatility, model, closes = 1) =>
  volatility * Math.sqrt(model.periods_per_year / closes);

const PERIODS = {
  52: "week",
  26: "fortnight",
  12: "month",
  4: "quarter",
  2: "half-year",
  1: "year",
};

/** The time from one of a model's closes to the next, in a word. */
export const periodOf = (model) => PERIODS[model.periods_per_year] ?? "day";

export const whole = (count) => count.toLocaleString("en-US");

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Local midnight, so that a trading date is the same day in every time zone. */
export const parseDate = (iso) => new Date(`${iso}T00:00`);

export const isoDate = (date) =>
  new Date(Date.UTC(date.getFullYear(), date.getMonth(), date.getDate()))
    .toISOString()
    .slice(0, 10);

export function day(iso, { weekday = false } = {}) {
  const [name, month, number, year] = parseDate(iso).toDateString().split(" ");
  return `${weekday ? `${name} ` : ""}${Number(number)} ${month} ${year}`;
}

const UNITS = [
  ["year", 365 * DAY_SECONDS, 2],
  ["month", 30.4 * DAY_SECONDS, 2],
  ["day", DAY_SECONDS, 1],
  ["hour", 3600, 1],
  ["minute", 60, 1],
];

export function ago(date) {
  const seconds = (Date.now() - date) / 1000;
  const [unit, length] = UNITS.find(([, length, least]) => seconds >= least * length) ?? [];
  return unit ? `${counted(Math.floor(seconds / length), unit)} ago` : "just now";
}
