// The numbers of a portfolio's definition as its form has them, and messages in the same terms.

// Each one's title and unit, its least and most in that unit, and its default if it has one.
export const TARGETS = {
  target_volatility: ["Target volatility", "% a year", 0.01, 200],
  max_tracking_error: ["Most tracking error", "% a year", 0.01, 1000],
  max_names: ["Most names", null, 1, 1000],
  min_position: ["Least position", "%", 0.01, 100],
  max_weight: ["Most in one name", "%", -10_000, 10_000],
  max_leverage: ["Most gross exposure", "%", 0, 10_000],
  max_turnover: ["Most turnover at a close", "%", 0, 10_000],
  cost: ["Trading cost", "basis points", 0, 1000, "10"],
};
export const FINER = {
  min_weight: ["Least in every name", "%", -10_000, 10_000],
  target_return: ["Least forecast return", "% a year", -1000, 1000],
  target_leverage: ["Scale down to gross exposure", "%", 1, 10_000],
  borrow_fee: ["Borrowing fee", "% a year", 0, 1000, "0"],
  risk_aversion: ["Risk aversion", null, 0.001, 10_000, "2.5"],
  cost_aversion: ["Aversion to trading", null, 0, 10_000, "The rule's"],
  shrinkage: ["Shrinkage", "%", 0, 10_000, "0"],
  horizon: ["Horizon of risk", "closes", 1, 250, "1"],
  phase_out_days: ["Closes to phase out a name", null, 1, 250, "10"],
  risk_level: ["Level of value at risk", "%", 50, 99.9, "99"],
};
export const OF_VIEWS = {
  market_return: ["Market's return", "% a year", -100, 100, "The model's"],
};
export const NUMBERS = { ...TARGETS, ...FINER, ...OF_VIEWS };
export const WHOLE = ["max_names", "horizon", "phase_out_days"];

/** What a stored number is multiplied by for the form. */
export const scaleOf = (unit) => (unit === "basis points" ? 10_000 : unit?.[0] === "%" ? 100 : 1);

export const scaled = (value, scale) =>
  value == null ? "" : Number((value * scale).toPrecision(12));

const NUMBER = String.raw`-?\d+(?:\.\d+)?(?:e[-+]?\d+)?`;
const FIELD = new RegExp(String.raw`\b([a-z]+(?:_[a-z]+)+)\b(?: (${NUMBER}))?`, "g");
const SUM = new RegExp(`(weights that sum to (?:at most )?)(${NUMBER})`);

function titled(found, key, value) {
  if (key === "long_only") return "“Long only”";
  if (!Object.hasOwn(NUMBERS, key)) return found;
  const [title, unit] = NUMBERS[key];
  const size = value && `${scaled(value, scaleOf(unit))}${scaleOf(unit) === 100 ? "%" : ""}`;
  return size ? `“${title}” of ${size}` : `“${title}”`;
}

/** The service names a definition's fields and gives fractions. The form has titles and percent. */
export const inFormTerms = (message) =>
  message.replace(FIELD, titled).replace(SUM, (_, words, sum) => `${words}${scaled(sum, 100)}%`);
