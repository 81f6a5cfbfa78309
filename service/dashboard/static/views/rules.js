// A portfolio's definition, in a sentence.

import { counted, decimal, exactPercent } from "../format.js";

export const RULES = {
  "min-variance": "Minimum variance",
  "risk-parity": "Risk parity",
  "mean-variance": "Mean-variance",
  tracking: "Tracking",
  equal: "Equal weights",
  neutral: "Neutral minimum variance",
};

export function describe(definition) {
  const { rule, track } = definition;
  const when = (key, words) => definition[key] != null && words(exactPercent(definition[key]));
  const some = (limits, words, noun) =>
    Object.keys(limits).length > 0 && `${words} ${counted(Object.keys(limits).length, noun)}`;
  const tracked = typeof track === "string" ? track : track ? "given weights" : "the benchmark";
  const name = RULES[rule === "P0" ? "equal" : rule === "neutral" ? "" : rule];
  const parts = [
    rule === "tracking" ? `Tracking ${tracked}` : (name ?? RULES["min-variance"]),
    definition.symbols && `among ${counted(definition.symbols.length, "symbol")}`,
    some(definition.risk_budgets, "with", "risk budget"),
    definition.neutral && "neutral to the benchmark",
    when("target_return", (value) => `aiming at ${value} a year`),
    when("target_volatility", (value) => `at a volatility of ${value}`),
    when("max_tracking_error", (value) => `within a tracking error of ${value} to ${tracked}`),
    definition.long_only && "long only",
    definition.max_names && `at most ${counted(definition.max_names, "name")}`,
    when("min_position", (value) => `no position under ${value}`),
    when("min_weight", (value) => `at least ${value} a name`),
    when("max_weight", (value) => `at most ${value} a name`),
    some(definition.bounds, "limits on", "symbol"),
    some(definition.groups, "limits on", "grouping"),
    when("max_leverage", (value) => `gross exposure up to ${value}`),
    when("target_leverage", (value) => `holding cash to keep gross exposure within ${value}`),
    when("max_turnover", (value) => `turnover up to ${value} at a close`),
  ];
  return `${parts.filter(Boolean).join(", ")}. Trades cost ${Number(decimal(10_000 * definition.cost))} bp.`;
}
