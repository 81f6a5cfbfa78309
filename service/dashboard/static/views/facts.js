// What is known of each series, and the two ways to say more: a table, or one series at a time.

import { call } from "../api.js";
import { h } from "../dom.js";
import { symbolLink } from "../routes.js";
import { currencyInput, field, outcome } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { symbolTable } from "../widgets/table.js";
import { wordsOf } from "./forecasts.js";

const KINDS = { price: "Price", rate: "Rate", cash: "Cash" };

export function factsPanel() {
  let model;
  const result = outcome();
  const text = (title, value, style = "") => ({
    title,
    style: `text ${style}`.trim(),
    value,
    cell: (row) => value(row) || h("span.faint", "–"),
  });
  const tags = ({ tags = {} }) => Object.entries(tags).map((pair) => pair.join(": "));
  const facts = symbolTable(
    [
      { ...text("Symbol", (row) => row.symbol), cell: (row) => symbolLink(model, row.symbol) },
      text("Kind", (row) => KINDS[row.kind ?? "price"]),
      text("Currency", (row) => row.exchange_rate ?? row.currency ?? ""),
      text("Calendar", (row) => row.calendar ?? "", "wide"),
      text("Tags", (row) => tags(row).join(", ")),
      text("Aliases", (row) => row.aliases?.join(", ") ?? "", "wide"),
    ],
    "Symbol",
  );

  async function write(title, method, route, body) {
    if (await result.send(title, () => call(method, ["models", model.name, route], body)))
      card.update(await call("GET", ["models", model.name]));
  }

  const upload = (file) => write(`${file.name} was read.`, "POST", "series", { file });
  const input = h("input.unseen", {
    type: "file",
    onchange() {
      if (input.files.length) upload(input.files[0]);
      input.value = "";
    },
  });
  const zone = h(
    "label.drop.slim",
    input,
    h("strong", "Drop a table of facts here, or choose one"),
    h(
      "span",
      "A row for each symbol, with columns such as kind, currency, calendar, isin and sector.",
    ),
  );

  function onsubmit(event) {
    event.preventDefault();
    const { symbol, kind, currency, calendar } = Object.fromEntries(new FormData(form));
    const json = {
      series: { [symbol]: { kind, currency: currency || null, calendar: calendar || null } },
    };
    write(`${symbol} was changed.`, "PATCH", "symbols", { json });
  }

  function recall(symbol) {
    const { kind, currency, calendar } = model.series[symbol] ?? {};
    form.elements.kind.value = kind ?? "price";
    form.elements.currency.value = currency ?? "";
    form.elements.calendar.value = calendar ?? "";
  }

  const kinds = Object.entries(KINDS).map(([value, label]) => h("option", { value }, label));
  const form = h(
    "form.stack",
    { onsubmit },
    h(
      "div.fields",
      field(
        "Symbol",
        symbolPicker(() => model.symbols, { name: "symbol", required: true }, recall),
      ),
      field("Kind", h("select", { name: "kind" }, kinds)),
      field("Currency of its prices", currencyInput()),
      field(
        "Its exchange's calendar",
        h("input", { name: "calendar", placeholder: "Such as XLON" }),
      ),
    ),
    h("p", h("button", "Save")),
  );
  const card = panel({
    title: "Series",
    about: "Another kind or calendar for a series makes the model recompute its past.",
    controls: facts.search,
    body: [
      h("div.takes-files", { onfiles: ({ detail: [file] }) => file && upload(file) }, zone),
      h("details", h("summary", "Change one series"), form),
      result.element,
      facts.element,
    ],
    load: () => null,
    draw(_, latest) {
      model = latest;
      const row = (symbol) => ({
        symbol,
        words: wordsOf(model.series[symbol]),
        ...model.series[symbol],
      });
      facts.show(model.symbols.map(row));
    },
  });
  return card;
}
