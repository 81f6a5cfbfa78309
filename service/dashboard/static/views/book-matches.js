// Which series each position of a book is, and a click to correct it.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { day, percent, whole } from "../format.js";
import { tag } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { symbolTable, table } from "../widgets/table.js";
import { writer } from "../writes.js";
import { nameColumn, rowsOf } from "./book-risk.js";

const FEW = 6;
const STATES = {
  flagged: ["warn", "Flagged"],
  "left-out": ["warn", "Left out"],
  agrees: ["good", "Agrees"],
  unchecked: ["muted", "Nothing to check"],
};
const WAYS = {
  choice: "your choice",
  identifier: "by its identifier",
  alias: "by an alias",
  spelling: "by its ticker",
};
// A book whose file has just come shows its matches even if none is in doubt.
const uploaded = new Set();

export const showMatchesOf = (model, book) => uploaded.add(`${model}/${book}`);

const button = (text, onclick) => h("button", { type: "button", onclick }, text);
const isDoubtful = (row) => row.state === "flagged" || row.state === "left-out";

function figure(row, side) {
  if (row[side] == null) return "";
  if (row.figure === "weight") return percent(row[side]);
  const digits = {
    minimumFractionDigits: 2,
    maximumFractionDigits: Math.abs(row[side]) < 1 ? 4 : 2,
  };
  const amount = row[side].toLocaleString("en-US", digits).replace("-", "−");
  return `${amount} ${row.currency ?? ""}`.trim();
}

function tally(rows, checked) {
  const parts = Object.entries(STATES)
    .map(([state, [, text]]) => [text, rows.filter((row) => row.state === state).length])
    .filter(([, count]) => count > 0)
    .map(([text, count]) => `${text}: ${whole(count)}.`);
  return [...parts, checked && `The prices are those of ${day(checked)}.`]
    .filter(Boolean)
    .join(" ");
}

export function matchesPanel(book, { name }) {
  const [body, writing] = [h("div.stacked.matches"), writer(name)];
  let [model, showsAll] = [null, false];

  const correct = (json, done) =>
    writing.write({
      method: "PATCH",
      path: ["books", book, "matches"],
      json: { ...json, date: model.as_of },
      isSlight: true,
      done,
      book,
    });
  const choose = ({ symbol }, series) =>
    correct(
      { matches: { [symbol]: series } },
      series ? `${symbol} is now priced as ${series}.` : `${symbol} is now left out.`,
    );
  const forget = ({ symbol }) => correct({ forget: [symbol] }, `${symbol} was matched afresh.`);

  function other(row) {
    const attributes = { placeholder: "Other…", "aria-label": `Series for ${row.symbol}` };
    const [input, list] = symbolPicker(() => model.symbols, attributes);
    // As it is typed, KO would be taken on the way to KOF.
    input.addEventListener("change", () => input.value && choose(row, input.value));
    return [input, list];
  }

  const controls = (row) =>
    h(
      "div.corrections.writes",
      row.alternatives.map((series) => button(`Use ${series}`, () => choose(row, series))),
      row.in_doubt && button("Confirm", () => choose(row, row.series)),
      other(row),
      row.state !== "left-out" && button("Leave out", () => choose(row, null)),
      row.by === "choice" && button("Forget", () => forget(row)),
    );
  const columns = [
    nameColumn("Position"),
    {
      title: "Series",
      style: "text titled",
      cell: (row) => [
        row.series ?? (row.state === "left-out" ? "–" : "By its terms"),
        WAYS[row.by] && h("p.about", WAYS[row.by]),
      ],
    },
    {
      title: "Check",
      style: "text titled",
      value: (row) => Object.keys(STATES).toReversed().indexOf(row.state),
      saved: { Check: (row) => row.state, Reason: (row) => row.reason },
      cell: (row) => [tag(...STATES[row.state]), row.reason && h("p.about", row.reason)],
    },
    { title: "Figure", style: "text wide titled", cell: (row) => row.figure },
    { title: "Stated", style: "wide titled", cell: (row) => figure(row, "stated") },
    { title: "By the model", style: "wide titled", cell: (row) => figure(row, "modelled") },
    { title: "Correct it", style: "text", saved: {}, cell: controls },
  ];
  const every = symbolTable(columns, "Check");

  const card = panel({
    title: "Matches",
    about: "Each position is held against the file's own figures. A correction is remembered.",
    body: [writing.element, body],
    load: (shown) =>
      call("GET", ["models", name, "books", book, "matches"], { query: { date: shown.as_of } }),
    draw(answer, shown) {
      model = shown;
      const rows = rowsOf(answer.matches);
      // The books that a book holds need no match.
      card.element.hidden = !rows.length;
      const isNew = uploaded.has(`${name}/${book}`);
      const few = rows.filter((row) => isNew || isDoubtful(row) || row.by === "choice");
      const showAll = () => {
        showsAll = true;
        card.reload();
      };
      if (showsAll) every.show(rows);
      fill(
        body,
        h(
          "p.tally",
          tally(rows, answer.checked_on),
          showsAll
            ? every.search
            : rows.length > Math.min(few.length, FEW) &&
                button(`Show all ${whole(rows.length)}`, showAll),
        ),
        showsAll ? every.element : few.length > 0 && table(columns, few.slice(0, FEW)),
      );
    },
  });
  return card;
}
