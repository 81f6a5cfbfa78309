// Limits in a table: as they stand at a close, and as they would after some trades.

import { h } from "../dom.js";
import { counted, decimal, exactPercent, percent, significant } from "../format.js";
import { tag } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { table } from "../widgets/table.js";

const STATES = {
  breached: ["bad", "Breached"],
  unchecked: ["warn", "Unchecked"],
  ok: ["good", "Within"],
};

const stateTag = (state) => tag(...STATES[state]);
const rank = ({ state }) => Object.keys(STATES).indexOf(state);

export const worstFirst = (a, b) => rank(a) - rank(b) || b.days_in_breach - a.days_in_breach;

export const checksOf = (limits) =>
  Object.entries(limits)
    .map(([name, check]) => ({ ...check, name }))
    .toSorted(worstFirst);

const figure = (value, unit) =>
  unit === "%" || value == null ? percent(value) : `${decimal(value)}×`;

function bounds({ min, max, unit }) {
  const show = (bound) => (unit === "%" ? exactPercent(bound) : `${significant(bound, 10)}×`);
  if (min == null) return `at most ${show(max)}`;
  return max == null ? `at least ${show(min)}` : `${show(min)} to ${show(max)}`;
}

/** Of several groups, the figure is that of the one nearest to a bound. */
const subject = ({ description, group }) =>
  group && !description.endsWith(` of ${group}`) ? `${description}: ${group}` : description;

const figureColumn = (title, key) => ({
  title,
  style: "titled",
  value: (row) => row[key],
  cell: (row) => figure(row[key], row.unit),
});
const LIMIT = {
  title: "Limit",
  style: "text",
  cell: (row) => [row.name, h("p.about", subject(row))],
  saved: { Limit: (row) => row.name, Measure: subject },
};
const BOUND = {
  title: "Bound",
  style: "titled",
  cell: bounds,
  saved: { Min: (row) => row.min, Max: (row) => row.max },
};
const stateColumn = (remark) => ({
  title: "State",
  style: "text",
  cell: (row) => [stateTag(row.state), remark(row) && h("p.about", remark(row))],
  saved: { State: (row) => row.state, Reason: (row) => row.reason },
});

export const CHECK_COLUMNS = [
  LIMIT,
  stateColumn((row) => row.reason),
  figureColumn("Value", "value"),
  BOUND,
  {
    title: "Days in breach",
    style: "titled",
    value: (row) => row.days_in_breach,
    cell: (row) => row.days_in_breach || "",
  },
];

function formerState({ state, state_before: before, reason }) {
  if (state !== "breached") return reason ?? (before === "breached" && "no longer breached");
  return before === "breached" ? "already" : "by these trades";
}

// Before the trades, another group may have been the nearest to a bound.
const TRIAL_COLUMNS = [
  { ...LIMIT, cell: (row) => [row.name, h("p.about", row.description)] },
  stateColumn(formerState),
  figureColumn("Before", "value_before"),
  {
    ...figureColumn("After", "value"),
    cell: (row) => [figure(row.value, row.unit), row.group && h("p.about.group", row.group)],
  },
  BOUND,
];

export function trialsTable(limits) {
  const rows = checksOf(limits);
  return rows.length > 0 && h("div.stacked.limits", table(TRIAL_COLUMNS, rows));
}

const verdict = (tone, names, state) =>
  notice(
    tone,
    `After these trades, ${counted(names.length, "limit")} would be ${state}:`,
    `${names.join(", ")}.`,
  );

export function trialsVerdict(limits) {
  const rows = checksOf(limits);
  const named = (state) => rows.filter((row) => row.state === state).map((row) => row.name);
  const [breached, unchecked] = [named("breached"), named("unchecked")];
  if (breached.length) return verdict("bad", breached, "breached");
  if (unchecked.length) return verdict("warn", unchecked, "unchecked");
  return rows.length > 0 && h("p", "After these trades, no limit would be breached.");
}
