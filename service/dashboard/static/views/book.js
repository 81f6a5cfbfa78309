// A book's page: its risk, record, sources, positions, what-if and stress tests.

import { call, open, readDay, storedKey } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, periodOf } from "../format.js";
import { address } from "../routes.js";
import { choice } from "../widgets/choice.js";
import { saveFetched } from "../widgets/download.js";
import { notice } from "../widgets/notice.js";
import { together } from "../widgets/panel.js";
import { writer } from "../writes.js";
import { contractsPanel } from "./book-contracts.js";
import { greeksPanel, ladderPanel, tenorsPanel } from "./book-greeks.js";
import { matchesPanel } from "./book-matches.js";
import { recordPanel } from "./book-record.js";
import { groupsPanel, positionsPanel, riskPanel, sourcesPanel } from "./book-risk.js";
import { replaysPanel, stressTestPanel } from "./book-stress.js";
import { whatIfPanel } from "./book-trades.js";
import { bookUpload } from "./book-upload.js";
import { statementsPanel } from "./statements.js";

const HORIZONS = { day: [1, 10, 21], week: [1, 4, 13], month: [1, 3, 12] };
const LEVELS = { "95%": 0.95, "97.5%": 0.975, "99%": 0.99 };

/** Without a `name`, it offers to start the model's first book. */
export function bookView(name, model) {
  const upload = bookUpload(name, model);
  if (!model.books.includes(name)) {
    const others = model.books.map((each) => [
      h("a", { href: address(model.name, "books", each) }, each),
      " ",
    ]);
    const missing =
      name &&
      notice(
        "info",
        `There is no book called ${name}.`,
        others.length > 0 && ["The model has: ", others],
      );
    return { element: h("div.takes-files", { onfiles: upload.onfiles }, missing, upload.element) };
  }

  const period = periodOf(model);
  const lengths = (HORIZONS[period] ?? [1, 2, 4]).map((count) => [counted(count, period), count]);
  const horizon = choice("Horizon of the book", Object.fromEntries(lengths), lengths[0][0], again);
  const level = choice("Confidence", LEVELS, "99%", again);
  const terms = () => ({ horizon: horizon.value(), level: level.value() });
  // The cards share one answer, which for thousands of positions is large.
  let last = {};
  function risk(shown) {
    const asked = JSON.stringify(terms());
    if (last.shown !== shown || last.asked !== asked) {
      const turn = (last = { shown, asked, answer: book.read(shown, "risk", terms()) });
      turn.answer.catch(() => (turn.shown = null));
    }
    return last.answer;
  }
  const book = {
    name,
    terms,
    risk,
    read: (shown, route, query) => readDay(shown, ["books", name, route], query),
    ask: ({ name: owner, as_of: date, revision }, route, json) =>
      call("POST", ["models", owner, "books", name, route], { json, query: { date, revision } }),
  };
  const [record, groups] = [recordPanel(book), groupsPanel(book)];
  const statements = statementsPanel(name, model);
  const panels = together(
    "div.stack",
    riskPanel(book),
    matchesPanel(name, model),
    record,
    together("div.pair", groups, sourcesPanel(book)),
    positionsPanel(book),
    together("div.pair.optional", ladderPanel(book), tenorsPanel(book)),
    greeksPanel(book),
    contractsPanel(book),
    together(
      "div.pair.ragged",
      together("div.stack", replaysPanel(book), whatIfPanel(book)),
      stressTestPanel(book),
    ),
  );
  const [names, writing] = [h("nav.choice", { "aria-label": "Books" }), writer(model.name)];
  const unsaved = h("div", { role: "alert" });
  const path = ["models", model.name, "books", name];
  const query = () => ({
    ...terms(),
    date: model.as_of,
    start: record.start(model),
    by: groups.by(),
  });

  function again() {
    panels.update({ ...model });
  }

  const download = (button, format, more) =>
    saveFetched(button, unsaved, async () => {
      const asked = { ...query(), format, ...more };
      const response = await open("GET", [...path, "report"], { query: asked });
      return [`${name}-${model.as_of}.${format}`, await response.blob()];
    });

  // A link cannot carry a key, so with one the report is saved instead of opened.
  function report({ target }) {
    const given = Object.entries(query()).filter(([, value]) => value != null);
    const href = `v1/${path.join("/")}/report?${new URLSearchParams(given)}`;
    return storedKey() ? download(target, "html") : window.open(href, "_blank");
  }

  async function remove() {
    const receipt = await writing.write({
      method: "DELETE",
      path: ["books", name],
      title: `Delete the book ${name}?`,
      action: "Delete it",
      deletes: "All its dated files go, and its record with them.",
      done: `The book ${name} was deleted.`,
    });
    if (receipt) location.hash = address(model.name, "books", "");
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
      button("Workbook", ({ target }) => download(target, "xlsx", { labelled: true })),
      h("button.writes", { type: "button", onclick: remove }, "Delete"),
    ),
  );
  const parts = [
    toolbar,
    writing.element,
    unsaved,
    upload.element,
    statements.waiting,
    panels.element,
    statements.element,
  ];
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
      statements.update(latest);
    },
  };
}
