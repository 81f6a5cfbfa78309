// Tables: a plain one, and one that sorts, searches and pages.

import { fill, h } from "../dom.js";
import { whole } from "../format.js";
import { csvButton, figureIn } from "./download.js";

const PAGE_ROWS = 50;
// More rows than this at once would make the page slow.
const MOST_ROWS = 1000;
const alphabet = new Intl.Collator("en", { numeric: true });

// A column is {title, cell(row)}, and may have: `unit`, a second line of the title; `value(row)`,
// the figure that the cell shows, which is sorted by and saved; `bySize`, to sort without its sign;
// `saved`, {heading: (row) => value} for the CSV in the column's place; and `style`, the classes
// text (aligned left), wide (not on phones), graphic (not saved) and titled (its title is
// repeated where a phone stacks the cells).
const classes = (column) => (column.style ? `.${column.style.replaceAll(" ", ".")}` : "");
const title = (column) => [column.title, column.unit && h("small", column.unit)];
const heading = (column, ...content) => h(`th${classes(column)}`, { scope: "col" }, content);

const line = ([first, ...others], row) =>
  h(
    "tr",
    h(`th${classes(first)}`, { scope: "row" }, first.cell(row)),
    others.map((column) =>
      h(
        `td${classes(column)}`,
        { "data-title": column.style?.includes("titled") && column.title },
        column.cell(row),
      ),
    ),
  );

/** Figures are in full where a column has their `value`, and otherwise as they are shown. */
function savedAs({ title, unit, style, cell, value, saved }) {
  if (saved || style?.includes("graphic")) return Object.entries(saved ?? {});
  const shown = (row) =>
    style?.includes("text") ? textOf(cell(row)) : figureIn(textOf(cell(row)));
  return [[unit ? `${title}, ${unit}` : title, (row) => value?.(row) ?? shown(row)]];
}

/** Paragraphs and tags are set apart on the page by their style alone. */
function textOf(content) {
  const copy = h("div", content);
  for (const part of copy.querySelectorAll("p, .tag")) part.before(" ");
  return copy.textContent.replace(/ +/g, " ").trim();
}

function asLines(columns, rows) {
  const kept = columns.flatMap(savedAs);
  return [kept.map(([name]) => name), ...rows.map((row) => kept.map(([, read]) => read(row)))];
}

/** It shows the first `most` rows, and its CSV has them all. */
export function table(columns, rows, { most = MOST_ROWS } = {}) {
  const head = columns.map((column) => heading(column, title(column)));
  const body = rows.slice(0, most).map((row) => line(columns, row));
  return h(
    "div",
    h("div.scroll", h("table", h("thead", h("tr", head)), h("tbody", body))),
    rows.length > most && h("p.tally", `And ${whole(rows.length - most)} more, in the CSV.`),
    csvButton(() => asLines(columns, rows)),
  );
}

/** Rows are searched by their `symbol`, and by any other `words`. `sortBy` is the title of a column. */
export function symbolTable(columns, sortBy, pageRows = PAGE_ROWS) {
  let rows = [];
  let [start, limit] = [0, pageRows];
  let key = columns.find((column) => column.title === sortBy);
  const naturalOrder = () => (key === columns[0] ? 1 : -1);
  let direction = naturalOrder();

  function sortOn(column) {
    const isRepeat = key === column;
    key = column;
    direction = isRepeat ? -direction : naturalOrder();
    rows.sort(compare);
    turnTo(0);
  }

  function turnTo(row) {
    start = row;
    draw();
  }

  function showAll() {
    limit = MOST_ROWS;
    turnTo(0);
    body.rows[pageRows]?.querySelector("a")?.focus();
  }

  function compare(first, second) {
    const [a, b] = [first, second].map((row) =>
      key.bySize ? Math.abs(key.value(row)) : key.value(row),
    );
    return direction * (typeof a === "string" ? alphabet.compare(a, b) : a - b);
  }

  function draw() {
    const words = search.value
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean);
    const has = (text) => words.some((word) => text.toLowerCase().includes(word));
    const matching = words.length
      ? rows.filter((row) => has(row.symbol) || row.words?.some(has))
      : rows;
    // Among thousands, a short symbol would be lost among those that contain it.
    const isExact = (row) => words.includes(row.symbol.toLowerCase());
    const found =
      matching.length > limit ? matching.toSorted((a, b) => isExact(b) - isExact(a)) : matching;
    if (start >= found.length) start = 0;
    fill(
      body,
      found.slice(start, start + limit).map((row) => line(columns, row)),
    );
    columns.forEach((column, at) => {
      headings[at].ariaSort = column !== key ? null : direction > 0 ? "ascending" : "descending";
    });
    back.hidden = onward.hidden = found.length <= limit;
    [back.disabled, onward.disabled] = [start === 0, start + limit >= found.length];
    more.hidden = onward.hidden || found.length > MOST_ROWS;
    more.textContent = `Show all ${whole(found.length)}`;
    const tally = `${whole(start + 1)} to ${whole(start + body.rows.length)} of ${whole(found.length)}`;
    fill(count, body.rows.length < rows.length && (found.length ? tally : "No symbol matches."));
  }

  const sorter = (column) =>
    h("button.plain", { type: "button", onclick: () => sortOn(column) }, h("span", title(column)));
  const headings = columns.map((column) =>
    heading(column, column.value ? sorter(column) : title(column)),
  );
  const search = h("input", {
    type: "search",
    placeholder: "Search symbols",
    "aria-label": "Search symbols",
    oninput: () => turnTo(0),
  });
  const body = h("tbody");
  const count = h("span", { role: "status" });
  const pager = (text, step) =>
    h("button", { type: "button", onclick: () => turnTo(start + step * limit) }, text);
  const [back, onward] = [pager("Previous", -1), pager("Next", 1)];
  const more = h("button", { type: "button", onclick: showAll });
  return {
    search,
    element: h(
      "div",
      h("div.scroll", h("table", h("thead", h("tr", headings)), body)),
      h("p.tally", back, count, onward, more),
      csvButton(() => asLines(columns, rows)),
    ),
    show(latest) {
      rows = latest.toSorted(compare);
      draw();
    },
  };
}
