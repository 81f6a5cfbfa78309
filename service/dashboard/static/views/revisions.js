// The revisions of a model's past, and freeing the room that old ones take.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, day } from "../format.js";
import { confirmed } from "../widgets/confirm.js";
import { tag } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { refusalOf } from "../writes.js";
import { moment } from "./activity.js";
import { showReceipt } from "./receipts.js";

const FEW = 10;

export function revisionsPanel({ name }) {
  const [body, refusal] = [h("div"), h("div.refusal", { role: "alert" })];
  let [current, most] = [null, FEW];

  async function prune({ revision }) {
    const content =
      "The past as it restated it can no longer be read. What it published at the time stays, and so do the present figures. This cannot be undone.";
    const title = `Prune revision ${revision}?`;
    if (!(await confirmed({ title, content, action: "Prune it", danger: true }))) return;
    refusal.replaceChildren();
    try {
      const { freed } = await call("DELETE", ["models", name, "revisions", revision]);
      const freeing = `Revision ${revision} was pruned, which freed ${counted(freed, "row")}.`;
      showReceipt(name, { title: freeing });
    } catch (problem) {
      refusal.replaceChildren(refusalOf(problem));
    }
    card.reload();
  }

  function state({ revision, error, kept_from: from }) {
    if (revision === current) return tag("good", "In force");
    if (error) return `Given up. ${error}`;
    if (revision > current) return tag("info", "Recomputing");
    return from ? `Kept from ${day(from)}` : "Superseded";
  }
  const columns = [
    { title: "Revision", style: "text", cell: (row) => String(row.revision) },
    { title: "Cause", style: "text", cell: (row) => row.action },
    { title: "Restates from", style: "wide", cell: (row) => (row.date ? day(row.date) : "–") },
    { title: "Made", style: "wide", cell: (row) => moment(row.created_at) },
    { title: "State", style: "text", cell: state },
    {
      title: "",
      style: "graphic control",
      cell: (row) =>
        row.prunable && h("button.writes", { type: "button", onclick: () => prune(row) }, "Prune"),
    },
  ];
  function showAll() {
    most = Infinity;
    card.reload();
  }
  const card = panel({
    title: "Revisions",
    about: "Each change to the past keeps a copy of the results. Prune old copies to free room.",
    body: [refusal, body],
    load: () => call("GET", ["models", name, "revisions"]),
    draw({ revision, corrections }) {
      current = revision;
      const rows = corrections.toReversed().slice(0, most);
      fill(
        body,
        rows.length ? table(columns, rows) : h("p.empty", "The past has never been restated."),
        corrections.length > most &&
          h("p.tally", h("button", { type: "button", onclick: showAll }, "Show all")),
      );
    },
  });
  return card;
}
