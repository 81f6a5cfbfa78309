// A model's named predictors: their list, and adding to them or deleting them.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { day, whole } from "../format.js";
import { tag } from "../widgets/figures.js";
import { field, fileZone, nameFrom, nameInput } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { writer } from "../writes.js";

export function predictorsPanel(model) {
  const [writing, list, names] = [writer(model.name), h("div.stacked"), h("datalist")];
  names.id = "predictor-names";
  const typed = nameInput({ required: false, list: names.id, autocomplete: "off" });

  async function upload(file) {
    if (!typed.reportValidity()) return;
    const name = typed.value || nameFrom(file.name.replace(/(\.\w+){1,2}$/, "")) || "predictor";
    const receipt = await writing.write({
      method: "POST",
      path: ["predictors", name],
      file,
      title: `Take ${file.name} as the predictor ${name}?`,
      action: "Take it",
      done: `${file.name} was read as the predictor ${name}.`,
    });
    if (receipt) typed.value = "";
  }

  const remove = (name) =>
    writing.write({
      method: "DELETE",
      path: ["predictors", name],
      title: `Delete the predictor ${name}?`,
      action: "Delete it",
      deletes: "The model is recomputed without it, from its first close.",
      done: `The predictor ${name} was deleted.`,
    });

  const columns = [
    { title: "Predictor", style: "text", cell: (row) => row.name },
    {
      title: "Values",
      style: "text titled",
      cell: (row) => (row.shared ? "Shared by all series" : "By series"),
    },
    { title: "From", style: "titled", value: (r) => r.first_date, cell: (r) => day(r.first_date) },
    {
      title: "To",
      style: "titled",
      value: (row) => row.last_date,
      cell: ({ last_date: last }) => [
        last < model.as_of && tag("warn", "Behind", "It has no row for the latest close."),
        ` ${day(last)}`,
      ],
    },
    { title: "Rows", style: "titled", cell: (row) => whole(row.rows) },
    {
      title: h("span.unseen", "Actions"),
      style: "writes graphic control",
      cell: ({ name }) =>
        h(
          "button",
          { type: "button", "aria-label": `Delete ${name}`, onclick: () => remove(name) },
          "Delete",
        ),
    },
  ];
  const zone = fileZone(
    "Drop a predictor's table here, or choose one",
    "A row for each date, with a column for each symbol, or one that all series share.",
    upload,
  );
  const hint = "By default, the file's. A name that is in use adds to that predictor.";
  const card = panel({
    title: "Predictors",
    about:
      "Figures that may help to forecast the next day's returns. A row is what was known at that close. Each symbol's page shows the coefficients.",
    body: [
      list,
      h("div.pair.writes", field("Name of the predictor", [typed, names], hint), zone),
      writing.element,
    ],
    load: () => call("GET", ["models", model.name, "predictors"]),
    draw({ predictors }, latest) {
      model = latest;
      const rows = Object.entries(predictors).map(([name, entry]) => ({ name, ...entry }));
      fill(
        names,
        rows.map(({ name }) => h("option", { value: name })),
      );
      fill(list, rows.length ? table(columns, rows) : h("p.empty", "It has none."));
    },
  });
  return card;
}
