// The firm's page: every book's limits, value, profit and risk, and what changed.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, day, money, percent, periodOf, signedMoney, signedPercent } from "../format.js";
import { bookLink } from "../routes.js";
import { tag, tiles } from "../widgets/figures.js";
import { sentences } from "../widgets/notice.js";
import { together } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { optionalPanel } from "./book-greeks.js";
import { amountColumn, worthALook } from "./book-risk.js";
import { warningsOf } from "./changes.js";
import { fundFiles } from "./fund-files.js";
import { readOnlyNotice } from "./key.js";
import { CHECK_COLUMNS, checksOf, worstFirst } from "./limit-checks.js";
import { nestingForm } from "./nesting-form.js";
import { reportButtons } from "./report-buttons.js";

const MOST_UNFOLDED = 10;

const rowsOf = ({ books }) => Object.entries(books).map(([book, row]) => ({ ...row, book }));
const bookColumn = (model) => ({
  title: "Book",
  style: "text",
  cell: (row) => bookLink(model, row.book),
});
const folded = (title, content) => h("details", h("summary", title), content);

function leftOutOf({ unmodelled_share: share, warnings }) {
  if (share > 0) return `${share < 0.001 ? "under 0.1%" : percent(share, 1)} is not modelled`;
  return warnings.some((warning) => warning.includes("`unmodelled`")) && "some is not modelled";
}

function limitsOf(overview, model) {
  const checks = rowsOf(overview)
    .flatMap(({ book, limits }) => checksOf(limits).map((check) => ({ ...check, book })))
    .toSorted(worstFirst);
  if (!checks.length)
    return h("p.faint", "No book has a limit at this close. Each book's page can add one.");
  const inState = (wanted) => checks.filter(({ state }) => state === wanted);
  const [breached, unchecked, within] = ["breached", "unchecked", "ok"].map(inState);
  const list = (rows) =>
    h("div.stacked.limits", table([bookColumn(model), ...CHECK_COLUMNS], rows));
  const tally = [
    breached.length > 0 && tag("bad", `${counted(breached.length, "limit")} breached`),
    unchecked.length > 0 && tag("warn", `${counted(unchecked.length, "limit")} unchecked`),
    within.length > 0 && tag("good", `${counted(within.length, "limit")} within bounds`),
  ];
  const open = [...breached, ...unchecked];
  return [
    h("p.standing", tally),
    open.length > 0 && list(open),
    within.length > 0 && folded("Those within their bounds", list(within)),
  ];
}

/** Books may overlap, so only one that holds others is a total. */
function totalOf(first, model) {
  if (!first.holds.length || first.error) return null;
  const whole = first.net_asset_value;
  const ofWhole = (amount, digits) =>
    whole > 0 && `${percent(amount / whole, digits)} of net assets`;
  const month =
    first.month_start && `${signedPercent(first.month_return)} since ${day(first.month_start)}`;
  return [
    h("h3", bookLink(model, first.book), `, which holds ${counted(first.holds.length, "book")}`),
    tiles([
      [
        "Net asset value",
        money(whole),
        [first.currency, leftOutOf(first)].filter(Boolean).join("; "),
      ],
      ["Profit", signedMoney(first.profit), "since the close before"],
      ["Month's profit", signedMoney(first.month_profit), month],
      ["Value at risk", money(first.value_at_risk), ofWhole(first.value_at_risk)],
      ["Expected shortfall", money(first.expected_shortfall), ofWhole(first.expected_shortfall)],
      ["Gross exposure", money(first.gross_exposure), ofWhole(first.gross_exposure, 1)],
      ["Net exposure", money(first.net_exposure), ofWhole(first.net_exposure, 1)],
    ]),
  ];
}

function standing({ limits }) {
  const checks = checksOf(limits);
  const state = checks[0]?.state;
  const count = checks.filter((check) => check.state === state).length;
  if (state === "ok") return tag("good", "Within");
  return state ? tag(state === "breached" ? "bad" : "warn", `${count} ${state}`) : null;
}

const remark = (row) => row.error ?? leftOutOf(row);

const parts = (row) =>
  Object.entries(row.parts).map(([holder, { share }]) =>
    h("p", `${percent(share, 1)} of ${holder}`),
  );

function booksTable(rows, model) {
  const byName = new Map(rows.map((row) => [row.book, row]));
  const depth = ({ held_by: [holder] }) => (holder ? 1 + depth(byName.get(holder)) : 0);
  const name = (row) =>
    h(
      "div",
      { style: { paddingLeft: `${0.75 * depth(row)}rem` } },
      bookLink(model, row.book),
      " ",
      h("span.about", row.currency),
      remark(row) && h("p.about", remark(row)),
    );
  const saved = { Book: (row) => row.book, Currency: (row) => row.currency };
  const columns = [
    { ...bookColumn(model), cell: name, saved },
    { title: "Limits", style: "text titled", cell: standing },
    amountColumn("Net asset value", "net_asset_value", money, "wraps titled"),
    amountColumn("Profit", "profit", signedMoney, "titled"),
    amountColumn("Month's profit", "month_profit", signedMoney, "wide wraps"),
    amountColumn("Value at risk", "value_at_risk", money, "wraps titled"),
    amountColumn("Of net assets", "value_at_risk_share", percent, "wide wraps"),
    rows.some((row) => row.holds.length) && {
      title: "Part of the value at risk",
      style: "wide wraps",
      cell: parts,
    },
    amountColumn("Gross exposure", "gross_exposure", money, "wide wraps"),
    amountColumn("Net exposure", "net_exposure", money, "wide wraps"),
  ];
  return h("div.stacked", table(columns.filter(Boolean), rows));
}

function booksOf(overview, model) {
  const rows = rowsOf(overview);
  const isApart =
    rows.filter((row) => !row.error).length > 1 && !rows.some((row) => row.holds.length);
  return [
    totalOf(rows[0], model),
    worthALook(overview),
    booksTable(rows, model),
    isApart && h("p.about", "Books are not added up. For a total, make a book of books."),
  ];
}

const gravity = (row) =>
  [
    row.newly_breached.length,
    row.breach,
    row.recovered.length,
    row.restated,
    row.changes.length > 1,
  ]
    .map(Boolean)
    .reduce((sum, isSo) => 2 * sum + isSo, 0);

function changesOf(overview, model) {
  const rows = rowsOf(overview)
    .filter((row) => row.changes.length || warningsOf(row).length)
    .toSorted((a, b) => gravity(b) - gravity(a));
  if (!rows.length) return h("p.faint", "Nothing changed.");
  const entry = (row) =>
    h(
      "div",
      h("dt", bookLink(model, row.book)),
      h(
        "dd",
        row.changes.map((text) => h("p", text)),
        warningsOf(row).length > 0 &&
          folded(counted(warningsOf(row).length, "warning"), sentences(warningsOf(row))),
      ),
    );
  const [first, rest] = [rows.slice(0, MOST_UNFOLDED), rows.slice(MOST_UNFOLDED)];
  return [
    h("dl.news", first.map(entry)),
    rest.length > 0 && folded(counted(rest.length, "more book"), h("dl.news", rest.map(entry))),
  ];
}

export function firmView(_, model) {
  let last = {};
  /** The cards share one answer. It is null if there is no book. */
  function load(shown) {
    if (last.shown !== shown) {
      const query = { date: shown.as_of };
      const answer = call("GET", ["models", shown.name, "overview"], { query });
      const turn = { shown, answer: answer.then((found) => rowsOf(found).length > 0 && found) };
      turn.answer.catch(() => (turn.shown = null));
      last = turn;
    }
    return last.answer;
  }
  function card(title, about, content) {
    const body = h("div.stack");
    const draw = (overview, shown) => fill(body, content(overview, shown));
    const part = optionalPanel({ title, about, body, load, draw });
    // It must be seen to load, or to fail.
    part.element.hidden = !model.books.length;
    return part;
  }
  const cards = together(
    "div.stack",
    card("Limits", null, limitsOf),
    card(
      "Books",
      `Each is in its own currency. Value at risk and expected shortfall are for one ${periodOf(model)} at 99%.`,
      booksOf,
    ),
    card("What changed", "Since the close before, the gravest first.", changesOf),
  );

  const path = ["models", model.name, "overview", "report"];
  const { buttons, unsaved } = reportButtons(model.name, path, () => ({ date: model.as_of }));
  const [files, nesting] = [fundFiles(model), nestingForm(model)];
  const controls = h("div.controls.no-print", buttons);
  const introduction = h(
    "section.card.stack",
    h("h2", "See the whole firm on one page"),
    h(
      "p.about",
      "Each fund's file of positions becomes a book. A book that holds those books gives the firm's total, with each fund's part of its risk.",
    ),
    readOnlyNotice(),
  );
  const toolbar = h("div.toolbar", files.zone, controls);
  return {
    element: h(
      "div.stack.firm.takes-files",
      { onfiles: ({ detail }) => files.take(detail) },
      introduction,
      toolbar,
      unsaved,
      files.element,
      nesting.element,
      cards.element,
    ),
    update(shown, latest) {
      model = shown;
      const isEmpty = !latest.books.length;
      [introduction.hidden, controls.hidden, nesting.element.hidden] = [!isEmpty, isEmpty, isEmpty];
      files.update(latest);
      nesting.update(latest);
      cards.update(shown);
    },
  };
}
