// Every write that a model has accepted, each with its undo.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { day, isoDate } from "../format.js";
import { tag } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { writer } from "../writes.js";

const PAGE = 25;

/** A moment by the user's own clock. */
export function moment(iso) {
  if (!iso) return "–";
  const date = new Date(iso);
  return `${day(isoDate(date))}, ${date.toTimeString().slice(0, 5)}`;
}

export function activityPanel({ name }) {
  const [body, writing] = [h("div.stacked"), writer(name)];
  // The id before which each page that was turned to begins.
  const pages = [];
  function turn(change) {
    change();
    card.reload();
  }
  let last;
  const pager = (text, change) =>
    h("button", { type: "button", onclick: () => turn(change) }, text);
  const newer = pager("Newer", () => pages.pop());
  const older = pager("Older", () => pages.push(last));

  const undo = ({ id }) =>
    h("button.writes", { type: "button", onclick: () => writing.undo(id) }, "Undo");
  const columns = [
    {
      title: "Entry",
      style: "text",
      value: (entry) => entry.id,
      cell: (entry) => h("span.faint", `No.\u00a0${entry.id}`),
    },
    { title: "When", style: "text", value: (entry) => entry.at, cell: (entry) => moment(entry.at) },
    { title: "What changed", style: "text", cell: (entry) => entry.summary },
    { title: "Key", style: "text titled", cell: (entry) => entry.key },
    {
      title: "",
      style: "text graphic control",
      cell: (entry) => (entry.undone ? tag("muted", "Undone") : entry.undoable && undo(entry)),
    },
  ];
  const card = panel({
    title: "Activity",
    about: "Every write, newest first. An undo is a write too, so it can be undone in its turn.",
    body: [writing.element, body, h("p.tally", newer, older)],
    load: () =>
      call("GET", ["models", name, "activity"], {
        query: { limit: PAGE + 1, before: pages.at(-1) },
      }),
    draw({ entries }) {
      const shown = entries.slice(0, PAGE);
      last = shown.at(-1)?.id;
      [newer.hidden, older.hidden] = [!pages.length, entries.length <= PAGE];
      const hasKeys = shown.some((entry) => entry.key);
      const kept = columns.filter(({ title }) => hasKeys || title !== "Key");
      fill(body, shown.length ? table(kept, shown) : h("p.empty", "No write is on record."));
    },
  });
  return card;
}
