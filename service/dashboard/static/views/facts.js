// What is known of each series, and the two ways to say more: a table, or one series at a time.

import { currencyCode, PAIR, pairCode } from "../codes.js";
import { h } from "../dom.js";
import { tenorText, useOf } from "../pricing-facts.js";
import { symbolLink } from "../routes.js";
import { currencyInput, field, fileZone } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { symbolTable } from "../widgets/table.js";
import { writer } from "../writes.js";
import { wordsOf } from "./forecasts.js";

const KINDS = { price: "Price", rate: "Rate", cash: "Cash" };
const FIELDS = ["kind", "currency", "exchange_rate", "calendar", "sector", "tags", "aliases"];
const PRICING = ["tenor", "curve", "implied_volatility_of"];
const [MOST_ALIASES, LONGEST] = [16, 128];

const partsOf = (text, mark) =>
  text
    .split(mark)
    .map((part) => part.trim())
    .filter(Boolean);

const tagsIn = (text) =>
  partsOf(text, "\n").map((line) => /^([^:]*?)\s*(?::\s*(.*))?$/.exec(line).slice(1));

export function factsPanel(model) {
  const writing = writer(model.name);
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
      text("Used as", (row) => useOf(row, model.currency)),
    ],
    "Symbol",
  );

  const upload = (file) =>
    writing.write({
      method: "POST",
      path: ["series"],
      file,
      title: `Take the facts in ${file.name}?`,
      action: "Take them",
      done: `${file.name} was read.`,
    });
  const zone = fileZone(
    "Drop a table of facts here, or choose one",
    "A row for each symbol, with columns such as kind, currency, tenor, isin and sector.",
    upload,
  );

  function onsubmit(event) {
    event.preventDefault();
    const { symbol, ...typed } = Object.fromEntries(new FormData(form));
    const sector = typed.sector.trim() ? [["sector", typed.sector.trim()]] : [];
    const given = {
      kind: typed.kind,
      currency: currencyCode(typed.currency),
      exchange_rate: pairCode(typed.exchange_rate),
      calendar: typed.calendar.trim().replace(/^[a-z]{4}$/, (code) => code.toUpperCase()) || null,
      tags: Object.fromEntries([...tagsIn(typed.tags), ...sector]),
      aliases: partsOf(typed.aliases, ","),
    };
    for (const name of PRICING) {
      const value = typed[name].trim();
      if (value !== form.elements[name].defaultValue) given[name] = value || null;
    }
    writing.write({
      method: "PATCH",
      path: ["symbols"],
      json: { series: { [symbol]: given } },
      title: `Change ${symbol}?`,
      action: "Change it",
      done: `${symbol} was changed.`,
    });
  }

  // The form is saved whole, so it must hold the chosen series' facts as they are now.
  let recalled;
  function recall(symbol) {
    const known = model.series[symbol] ?? {};
    const stamp = JSON.stringify([symbol, known]);
    if (stamp === recalled) return;
    recalled = stamp;
    const { sector, ...others } = known.tags ?? {};
    const values = {
      ...known,
      kind: known.kind ?? "price",
      sector,
      tags: tags({ tags: others }).join("\n"),
      aliases: known.aliases?.join(", "),
    };
    for (const name of FIELDS) form.elements[name].value = values[name] ?? "";
    for (const name of PRICING) {
      const value = name === "tenor" ? tenorText(known.tenor) : (known[name] ?? "");
      Object.assign(form.elements[name], { value, defaultValue: value });
    }
    checkLimits();
  }

  function checkLimits() {
    const { tags: lines, aliases } = form.elements;
    const pairs = tagsIn(lines.value);
    const bad = pairs.find(([name, label]) => !name || !label);
    const repeated = pairs.find(([name], at) => pairs.findIndex(([other]) => other === name) < at);
    lines.setCustomValidity(
      (bad && "Give each line a name, a colon and a label, such as country: Japan.") ||
        (repeated && `The tag ${repeated[0]} is given twice.`) ||
        "",
    );
    const isLong = partsOf(aliases.value, ",").length > MOST_ALIASES;
    aliases.setCustomValidity(isLong ? `Give at most ${MOST_ALIASES} aliases.` : "");
  }

  const kinds = Object.entries(KINDS).map(([value, label]) => h("option", { value }, label));
  const form = h(
    "form.stack",
    { onsubmit, oninput: checkLimits },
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
      field(
        "Exchange rate",
        h("input", { name: "exchange_rate", ...PAIR }),
        "Only if the series is one. EUR/USD is the price of a euro in dollars.",
      ),
      field(
        "Tenor",
        h("input", { name: "tenor", maxlength: 32, placeholder: "Such as 3M or 10Y" }),
        "Of a government's par yield, or of an implied volatility.",
      ),
      field(
        "Curve",
        h("input", { name: "curve", maxlength: LONGEST }),
        "That of a yield with a tenor. By default it is named by the currency.",
      ),
      field(
        "Implied volatility of",
        symbolPicker(() => model.symbols, { name: "implied_volatility_of" }),
        "Only if the series is one, as VIX is of SPX.",
      ),
      field("Sector", h("input", { name: "sector", maxlength: LONGEST })),
      field(
        "Other tags",
        h("textarea", { name: "tags", rows: 2, placeholder: "country: Japan" }),
        "One a line.",
      ),
      field(
        "Aliases",
        h("input", { name: "aliases" }),
        "Its other names in files, such as an ISIN, with commas between them.",
      ),
    ),
    h("p", h("button", "Save")),
  );
  const card = panel({
    title: "Series",
    about: "Another kind or calendar for a series makes the model recompute its past.",
    controls: facts.search,
    body: [
      zone,
      h("details.writes", h("summary", "Change one series"), form),
      writing.element,
      facts.element,
    ],
    load: () => null,
    draw(_, latest) {
      model = latest;
      if (model.symbols.includes(form.elements.symbol.value)) recall(form.elements.symbol.value);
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
