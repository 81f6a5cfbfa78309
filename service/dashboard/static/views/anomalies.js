// The moves that the model had to judge, each of which one click overrules.

import { call, readDay } from "../api.js";
import { h } from "../dom.js";
import { day, signedMove } from "../format.js";
import { symbolLink } from "../routes.js";
import { tag } from "../widgets/figures.js";
import { outcome } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";
import { symbolTable } from "../widgets/table.js";

const TREATMENTS = {
  return: ["Real move", "Count it in full."],
  split: ["Split", "Take it for a change in the number of shares, or in the unit."],
  "bad-print": ["Bad print", "Take the price as missing."],
};

export function anomaliesPanel() {
  let model, rows;
  // Rulings that are stored, but that the figures do not show yet.
  const waiting = new Map();
  const result = outcome();

  async function rule({ id, symbol, date }, treatment) {
    const verb = treatment
      ? `is taken as a ${TREATMENTS[treatment][0].toLowerCase()}`
      : "is left to the model";
    await result.send(`${symbol} on ${day(date)} ${verb}.`, async () => {
      const path = ["models", model.name, "anomalies", id];
      const receipt = await (treatment
        ? call("PUT", path, { json: { treatment } })
        : call("DELETE", path));
      waiting.set(id, { treatment, revision: receipt.revision });
      return receipt;
    });
    show();
  }

  function show() {
    for (const [id, { revision }] of waiting) if (revision <= model.revision) waiting.delete(id);
    anomalies.show(rows);
  }

  const kindOf = ({ symbol }) => model.series[symbol]?.kind;
  const move = (row) => (kindOf(row) === "rate" ? row.change : Math.expm1(row.change));
  const verdict = (row) => [
    row.message,
    " ",
    waiting.has(row.id)
      ? tag("info", "Recomputing")
      : row.ruled &&
        h(
          "button.plain.link.writes",
          { type: "button", onclick: () => rule(row) },
          "Undo your ruling",
        ),
  ];
  const button = (row, [treatment, [label, title]]) => {
    const pressed = String(treatment === (waiting.get(row.id) ?? row).treatment);
    const onclick = () => rule(row, treatment);
    return h("button.plain", { type: "button", title, "aria-pressed": pressed, onclick }, label);
  };
  const anomalies = symbolTable(
    [
      {
        title: "Symbol",
        style: "text",
        value: (row) => row.symbol,
        cell: (row) => [
          symbolLink(model, row.symbol),
          row.treatment === "held" && tag("warn", "Held back"),
        ],
      },
      { title: "Date", style: "titled", value: (row) => row.date, cell: (row) => day(row.date) },
      {
        title: "Move",
        style: "titled",
        value: (row) => row.change,
        bySize: true,
        cell: (row) => signedMove(move(row), kindOf(row), 1),
        saved: {
          Move: move,
          Unit: (row) => (kindOf(row) === "rate" ? "percentage points" : "simple return"),
        },
      },
      {
        title: "What the model made of it",
        style: "text",
        cell: verdict,
        saved: { "What the model made of it": (row) => row.message },
      },
      {
        title: "Taken as",
        style: "writes",
        value: (row) => row.treatment,
        cell: (row) =>
          h(
            "div.choice.ruling",
            { role: "group", "aria-label": `${row.symbol} on ${day(row.date)}` },
            Object.entries(TREATMENTS).map((each) => button(row, each)),
          ),
      },
    ],
    "Date",
  );
  anomalies.element.classList.add("stacked");
  const none = h("p.empty", "No move has been held back, taken for a split or found suspect.");
  return panel({
    title: "Anomalies",
    about:
      "Moves that were held back, taken for splits, or counted though they are suspect. Choose what one really was, and the model is recomputed from that day.",
    controls: anomalies.search,
    body: [result.element, anomalies.element, none],
    load: (model) => readDay(model, ["anomalies"]),
    draw(answer, latest) {
      [model, rows] = [latest, answer.anomalies];
      [none.hidden, anomalies.element.hidden] = [rows.length > 0, !rows.length];
      show();
    },
  });
}
