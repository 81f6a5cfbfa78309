// A book's page: its risk, record, sources, positions, what-if and stress tests.

import { call, readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, periodOf } from "../format.js";
import { address } from "../routes.js";
import { choice } from "../widgets/choice.js";
import { notice } from "../widgets/notice.js";
import { together } from "../widgets/panel.js";
import { writer } from "../writes.js";
import { contractsPanel } from "./book-contracts.js";
import { exposurePanel, factorsPanel } from "./book-exposure.js";
import { greeksPanel, ladderPanel, tenorsPanel } from "./book-greeks.js";
import { limitsPanel } from "./book-limits.js";
import { matchesPanel } from "./book-matches.js";
import { booksIn, heldBooksPanel, lookThroughPanel } from "./book-nesting.js";
import { profitPanel } from "./book-profit.js";
import { recordPanel } from "./book-record.js";
import { groupsPanel, positionsPanel, riskPanel, sourcesPanel } from "./book-risk.js";
import { replaysPanel, stressTestPanel } from "./book-stress.js";
import { whatIfPanel } from "./book-trades.js";
import { bookUpload } from "./book-upload.js";
import { reportButtons } from "./report-buttons.js";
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
  function once(load) {
    let last = {};
    return (shown) => {
      const asked = JSON.stringify(terms());
      if (last.shown !== shown || last.asked !== asked) {
        const turn = (last = { shown, asked, answer: load(shown) });
        turn.answer.catch(() => (turn.shown = null));
      }
      return last.answer;
    };
  }
  const risk = once((shown) => book.read(shown, "risk", terms()));
  const book = {
    name,
    terms,
    risk,
    held: once((shown) => booksIn(book, shown)),
    read: (shown, route, query) => readDay(shown, ["books", name, route], query),
    ask: ({ name: owner, as_of: date, revision }, route, json) =>
      call("POST", ["models", owner, "books", name, route], { json, query: { date, revision } }),
  };
  const [record, groups] = [recordPanel(book), groupsPanel(book)];
  const held = heldBooksPanel(book, model);
  const statements = statementsPanel(name, model);
  const panels = together(
    "div.stack",
    riskPanel(book),
    matchesPanel(name, model),
    limitsPanel(book, model),
    held,
    record,
    profitPanel(book, model),
    together("div.pair", groups, sourcesPanel(book)),
    together("div.pair", exposurePanel(book), factorsPanel(book, model)),
    positionsPanel(book),
    lookThroughPanel(book),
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
  const path = ["models", model.name, "books", name, "report"];
  const query = () => ({
    ...terms(),
    date: model.as_of,
    start: record.start(model),
    by: groups.by(),
  });

  function again() {
    panels.update({ ...model });
  }

  const { buttons, unsaved } = reportButtons(name, path, query);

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

  const toolbar = h(
    "div.toolbar",
    names,
    horizon.element,
    level.element,
    h(
      "div.controls.no-print",
      buttons,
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
      held.list(latest);
      panels.update(shown);
      statements.update(latest);
    },
  };
}
