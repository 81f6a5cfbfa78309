// The dated holdings of a book, each of which can be taken back.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, day, whole } from "../format.js";
import { tag } from "../widgets/figures.js";
import { notice } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { writer } from "../writes.js";
import { moment } from "./activity.js";

const FEW = 10;

const dated = ({ date }) => (date ? day(date) : "the first close");

/** `waiting` is a notice of the files that do not count yet, for the top of the book's page. */
export function statementsPanel(book, { name }) {
  const [body, waiting, writing] = [h("div"), h("div"), writer(name)];
  let [isAlone, most] = [false, FEW];

  const takeBack = (statement) =>
    writing.write({
      method: "DELETE",
      path: ["books", book],
      query: { date: statement.date },
      title: `Take back the holdings of ${dated(statement)}?`,
      action: "Take them back",
      deletes: isAlone
        ? `${book} has no others, so the book is deleted with its record.`
        : `The other dated files of ${book} stay as they are.`,
      done: `The holdings of ${dated(statement)} were taken back from ${book}.`,
      book: isAlone ? null : book,
    });
  const button = (statement) =>
    h("button.writes", { type: "button", onclick: () => takeBack(statement) }, "Take back");
  const columns = [
    {
      title: "Held from",
      style: "text",
      value: (row) => row.date,
      cell: (row) => [
        dated(row),
        " ",
        row.waiting && tag("warn", "Waiting", "It counts once that close has come."),
      ],
    },
    { title: "Positions", cell: (row) => whole(row.positions) },
    { title: "Stored", style: "wide", value: (row) => row.at, cell: (row) => moment(row.at) },
    { title: "Key", style: "text wide", cell: (row) => row.key },
    // Holdings with no date can only be undone: deleting them by no date would delete the book.
    { title: "", style: "graphic control", cell: (row) => (row.date || isAlone) && button(row) },
  ];
  function showAll() {
    most = Infinity;
    card.reload();
  }
  const card = panel({
    title: "Dated files",
    about: "Each counts from its date until the next. They are listed whatever close is chosen.",
    body: [writing.element, body],
    load: () => call("GET", ["models", name, "books", book, "statements"]),
    draw({ statements }) {
      isAlone = statements.length === 1;
      const hasKeys = statements.some((row) => row.key);
      const all = `Show all ${whole(statements.length)}`;
      fill(
        body,
        table(
          columns.filter(({ title }) => hasKeys || title !== "Key"),
          statements.slice(0, most),
        ),
        statements.length > most &&
          h("p.tally", h("button", { type: "button", onclick: showAll }, all)),
      );
      const ahead = statements.filter((row) => row.waiting).toReversed();
      const text = `The holdings of ${ahead.map(dated).join(", ")} count once that close has come. To stop that, take them back under Dated files.`;
      const title = `${counted(ahead.length, "file")} waiting.`;
      fill(waiting, ahead.length > 0 && notice("info", title, text));
    },
  });
  return { ...card, waiting };
}
