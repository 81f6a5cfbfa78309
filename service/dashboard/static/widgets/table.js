// Tables: a plain one, and one that sorts and searches.

import { fill, h } from "../dom.js";
import { whole } from "../format.js";

const FIRST_ROWS = 50;
const alphabet = new Intl.Collator("en", { numeric: true });

// A column is {title, cell(row)}, and may have: `unit`, a second line of the title; `value(row)`
// to sort by; and `style`, the classes text (aligned left), wide (not on phones) and graphic.
const classes = (column) => (column.style ? `.${column.style.replaceAll(" ", ".")}` : "");
const title = (column) => [column.title, column.unit && h("small", column.unit)];
const heading = (column, ...content) => h(`th${classes(column)}`, { scope: "col" }, content);

const line = ([first, ...others], row) =>
  h(
    "tr",
    h(`th${classes(first)}`, { scope: "row" }, first.cell(row)),
    others.map((column) => h(`td${classes(column)}`, column.cell(row))),
  );

export const table = (columns, rows) =>
  h(
    "div.scroll",
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          columns.map((column) => heading(column, title(column))),
        ),
      ),
      h(
        "tbody",
        rows.map((row) => line(columns, row)),
      ),
    ),
  );

/** Rows have a `symbol`, which is what is searched. `sortBy` is the title of a column. */
export function symbolTable(columns, sortBy) {
  let rows = [];
  let limit = FIRST_ROWS;
  let key = columns.find((column) => column.title === sortBy);
  const naturalOrder = () => (key === columns[0] ? 1 : -1);
  let direction = naturalOrder();

  function sortOn(column) {
    const isRepeat = key === column;
    key = column;
    direction = isRepeat ? -direction : naturalOrder();
    draw();
  }

  function showAll() {
    limit = Infinity;
    draw();
    body.rows[FIRST_ROWS]?.querySelector("a")?.focus();
  }

  function compare(first, second) {
    const [a, b] = [key.value(first), key.value(second)];
    return direction * (typeof a === "string" ? alphabet.compare(a, b) : a - b);
  }

  function draw() {
    const words = search.value
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean);
    const matches = ({ symbol }) => words.some((word) => symbol.toLowerCase().includes(word));
    const found = (words.length ? rows.filter(matches) : rows).toSorted(compare);
    fill(
      body,
      found.slice(0, limit).map((row) => line(columns, row)),
    );
    columns.forEach((column, at) => {
      headings[at].ariaSort = column !== key ? null : direction > 0 ? "ascending" : "descending";
    });
    more.hidden = found.length <= limit;
    more.textContent = `Show all ${whole(found.length)}`;
    const tally = `${whole(body.rows.length)} of ${whole(rows.length)} shown`;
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
    oninput: draw,
  });
  const body = h("tbody");
  const count = h("span", { role: "status" });
  const more = h("button", { type: "button", onclick: showAll });
  return {
    search,
    element: h(
      "div",
      h("div.scroll", h("table", h("thead", h("tr", headings)), body)),
      h("p.tally", count, more),
    ),
    show(latest) {
      rows = latest;
      draw();
    },
  };
}
