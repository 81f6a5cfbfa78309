// A portfolio's definition, in a sentence.

import { counted, decimal, exactPercent } from "../format.js";

export function describe(definition) {
  const when = (value, words) => value != null && words(value);
  const some = (limits, noun) =>
    Object.keys(limits).length > 0 && `limits on ${counted(Object.keys(limits).length, noun)}`;
  const parts = [
    ["equal", "P0"].includes(definition.rule) ? "Equal weights" : "Minimum variance",
    definition.neutral && "neutral to the benchmark",
    when(definition.target_return, (value) => `aiming at ${exactPercent(value)} a year`),
    definition.long_only && "long only",
    when(definition.min_weight, (value) => `at least ${exactPercent(value)} a name`),
    when(definition.max_weight, (value) => `at most ${exactPercent(value)} a name`),
    some(definition.bounds, "symbol"),
    some(definition.groups, "group"),
    when(definition.max_leverage, (value) => `gross exposure up to ${exactPercent(value)}`),
    when(definition.max_turnover, (value) => `turnover up to ${exactPercent(value)} a day`),
  ];
  return `${parts.filter(Boolean).join(", ")}. Trades cost ${Number(decimal(10_000 * definition.cost))} bp.`;
}
