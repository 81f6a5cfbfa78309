// How a model is set up: its version, which a rebuild changes, its series, and its revisions.

import { call } from "../api.js";
import { currencyCode } from "../codes.js";
import { fill, h } from "../dom.js";
import { counted, day, periodOf } from "../format.js";
import { tiles } from "../widgets/figures.js";
import { checkbox, currencyInput, field, outcome } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { writer } from "../writes.js";
import { factsPanel } from "./facts.js";
import { deletionForm, removalForm } from "./removal.js";
import { revisionsPanel } from "./revisions.js";

const PAPER = ["M", "MA", "W"].flatMap((family) => [1, 2, 3, 4, 5].map((n) => family + n));

export const setupView = (model) =>
  together(
    "div.stack",
    rebuildPanel(model),
    factsPanel(model),
    revisionsPanel(model),
    together("div.pair.writes", removalForm(model), deletionForm(model)),
  );

function rebuildPanel(model) {
  let marked;
  const [summary, result, writing] = [h("div.stack"), outcome(), writer(model.name)];
  const path = () => ["models", model.name, "rebuild"];

  async function onsubmit(event) {
    event.preventDefault();
    const { preset, currency, adjusted } = Object.fromEntries(new FormData(form));
    folder.open = !(await writing.write({
      method: "POST",
      path: ["rebuild"],
      json: { preset, currency: currencyCode(currency), adjusted: Boolean(adjusted) },
      title: `Rebuild ${model.name}?`,
      action: "Start the rebuild",
      done: "The rebuild was started.",
    }));
  }

  const cancel = () => result.send("The rebuild was cancelled.", () => call("DELETE", path()));
  const presets = [
    h("option", { value: "default" }, "The latest default"),
    PAPER.map((name) => h("option", { value: name }, `The paper's ${name}`)),
  ];
  const form = h(
    "form.stack",
    { onsubmit },
    h(
      "p.about",
      "All stored closes are replayed as a new revision, which changes the forecasts and the portfolios' weights. The present figures stay in force until it has ended, and for good if it fails.",
    ),
    h(
      "div.fields",
      field(
        "Preset",
        h("select", { name: "preset" }, presets),
        "Settings of your own are not carried over.",
      ),
      field("Base currency", currencyInput({ placeholder: "As it is" })),
    ),
    checkbox(
      "adjusted",
      "The stored prices are adjusted for splits, so every move in them is real",
    ),
    writing.element,
    h("p", h("button.primary", "Rebuild")),
  );
  const folder = h("details.writes", h("summary", "Rebuild under other settings"), form);
  return panel({
    title: "Model",
    about: "A model keeps its version and its settings until you rebuild it.",
    body: [summary, result.element, folder],
    load: () => null,
    draw(_, latest) {
      const until = latest.adjusted_until;
      if (until !== marked) form.elements.adjusted.checked = Boolean(until);
      [model, marked] = [latest, until];
      const { state, error } = model.rebuild ?? {};
      fill(
        summary,
        tiles([
          ["Version", String(model.settings.version)],
          ["Revision", String(model.revision)],
          ["Closes a year", String(model.periods_per_year), `one a ${periodOf(model)}`],
          ["Base currency", model.currency ?? "None"],
          ["Calendar", model.calendar ?? "None"],
          ["Stored", counted(model.closes, "close")],
        ]),
        until &&
          h(
            "p",
            `The prices up to ${day(until)} are taken as adjusted, so no split is looked for in them. To look again, rebuild without that tick.`,
          ),
        state === "failed" && notice("warn", "The last rebuild was given up.", error),
        state === "running" &&
          h("p", h("button.writes", { type: "button", onclick: cancel }, "Cancel the rebuild")),
      );
    },
  });
}
