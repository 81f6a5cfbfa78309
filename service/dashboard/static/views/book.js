// A book's page: its risk, record, sources, positions, what-if and stress tests.

import { call, open, readDay, storedKey } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, periodOf } from "../format.js";
import { address } from "../routes.js";
import { choice } from "../widgets/choice.js";
import { save } from "../widgets/download.js";
import { outcome } from "../widgets/form.js";
import { together } from "../widgets/panel.js";
import { recordPanel } from "./book-record.js";
import { groupsPanel, positionsPanel, riskPanel, sourcesPanel } from "./book-risk.js";
import { replaysPanel, stressTestPanel } from "./book-stress.js";
import { whatIfPanel } from "./book-trades.js";
import { bookUpload } from "./book-upload.js";

const HORIZONS = { day: [1, 10, 21], week: [1, 4, 13], month: [1, 3, 12] };
const LEVELS = { "95%": 0.95, "97.5%": 0.975, "99%": 0.99 };

/** Without a `name`, it offers to start the model's first book. */
export function bookView(name, model) {
  const upload = bookUpload(name, model);
  if (!name) return { element: h("div.takes-files", { onfiles: upload.onfiles }, upload.element) };

  const period = periodOf(model);
  const lengths = (HORIZONS[period] ?? [1, 2, 4]).map((count) => [counted(count, period), count]);
  const horizon = choice("Horizon of the book", Object.fromEntries(lengths), lengths[0][0], again);
  const level = choice("Confidence", LEVELS, "99%", again);
  const terms = () => ({ horizon: horizon.value(), level: level.value() });
  const book = {
    name,
    terms,
    read: (shown, route, query) => readDay(shown, ["books", name, route], query),
    ask: ({ name: owner, as_of: date, revision }, route, json) =>
      call("POST", ["models", owner, "books", name, route], { json, query: { date, revision } }),
  };
  const panels = together(
    "div.stack",
    riskPanel(book),
    recordPanel(book),
    together("div.pair", groupsPanel(book), sourcesPanel(book)),
    positionsPanel(book),
    together(
      "div.pair.ragged",
      together("div.stack", replaysPanel(book), whatIfPanel(book)),
      stressTestPanel(book),
    ),
  );
  const [names, result] = [h("nav.choice", { "aria-label": "Books" }), outcome()];
  const path = ["models", model.name, "books", name];
  const query = () => ({ ...terms(), date: model.as_of });

  function again() {
    panels.update({ ...model });
  }

  async function download(format) {
    const options = { query: { ...query(), format } };
    await open("GET", [...path, "report"], options).then(
      async (response) => save(`${name}-${model.as_of}.${format}`, await response.blob()),
      (problem) => result.send(null, () => Promise.reject(problem)),
    );
  }

  // A link cannot carry a key, so with one the report is saved instead of opened.
  function report() {
    const href = `v1/${path.join("/")}/report?${new URLSearchParams(query())}`;
    return storedKey() ? download("html") : window.open(href, "_blank");
  }

  async function remove() {
    if (!confirm(`Delete the book ${name}, with its record?`)) return;
    if (await result.send(`${name} was deleted.`, () => call("DELETE", path)))
      location.hash = address(model.name, "books", "");
  }

  const button = (text, onclick) => h("button", { type: "button", onclick }, text);
  const toolbar = h(
    "div.toolbar",
    names,
    horizon.element,
    level.element,
    h(
      "div.controls.no-print",
      button("Report", report),
      button("Workbook", () => download("xlsx")),
      button("Delete", remove),
    ),
  );
  const parts = [toolbar, result.element, upload.element, panels.element];
  return {
    element: h("div.stack.book.takes-files", { onfiles: upload.onfiles }, parts),
    update(shown, latest) {
      model = shown;
      const link = (each) =>
        h(
          "a",
          { href: address(model.name, "books", each), "aria-current": each === name && "page" },
          each,
        );
      fill(names, latest.books.map(link));
      panels.update(shown);
    },
  };
}
