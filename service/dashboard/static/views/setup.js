// How a model is set up: its version, which a rebuild changes, and the facts about its series.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, periodOf } from "../format.js";
import { tiles } from "../widgets/figures.js";
import { checkbox, currencyInput, field, outcome } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { factsPanel } from "./facts.js";

const PAPER = ["M", "MA", "W"].flatMap((family) => [1, 2, 3, 4, 5].map((n) => family + n));

export const setupView = () => together("div.stack", rebuildPanel(), factsPanel());

function rebuildPanel() {
  let model;
  const [summary, result] = [h("div.stack"), outcome()];
  const path = () => ["models", model.name, "rebuild"];

  async function onsubmit(event) {
    event.preventDefault();
    const { preset, currency, adjusted } = Object.fromEntries(new FormData(form));
    const json = { preset, currency: currency.toUpperCase() || null, adjusted: adjusted && true };
    folder.open = !(await result.send("The rebuild was started.", () =>
      call("POST", path(), { json }),
    ));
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
    h("p", h("button.primary", "Rebuild")),
  );
  const folder = h("details", h("summary", "Rebuild under other settings"), form);
  return panel({
    title: "Model",
    about: "A model keeps its version and its settings until you rebuild it.",
    body: [summary, result.element, folder],
    load: () => null,
    draw(_, latest) {
      model = latest;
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
        state === "failed" && notice("warn", "The last rebuild was given up.", error),
        state === "running" &&
          h("p", h("button", { type: "button", onclick: cancel }, "Cancel the rebuild")),
      );
    },
  });
}
