// A portfolio beside one of the user's books, and the orders that would close the gap.

import { call, open, readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, percent, whole } from "../format.js";
import { rememberBook, rememberedBook } from "../remembered.js";
import { symbolLink } from "../routes.js";
import { saveFetched } from "../widgets/download.js";
import { tiles } from "../widgets/figures.js";
import { field } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { symbolTable } from "../widgets/table.js";
import { inFormTerms } from "./definition-fields.js";
import { trialsTable } from "./limit-checks.js";

const money = (amount) => whole(Math.round(amount) || 0).replace("-", "−");

function order(row) {
  if (!row.order) return h("span.faint", "–");
  const shares = Math.abs(row.order).toLocaleString("en-US", { maximumFractionDigits: 10 });
  return row.order > 0 ? h("span.buy", `Buy ${shares}`) : h("span.sell", `Sell ${shares}`);
}

export function ordersPanel(name) {
  let model, modelName;
  function onchange({ target }) {
    if (target === book) rememberBook(modelName, book.value);
    target.reportValidity();
    card.reload();
  }
  const book = h("select", { onchange });
  const lot = h("input", { type: "number", min: 1, value: 1, onchange });
  const least = h("input", {
    type: "number",
    min: 0,
    step: "any",
    placeholder: "Automatic",
    onchange,
  });
  const path = ["portfolios", name, "orders"];
  const query = () => ({ book: book.value, lot: lot.value || 1, min_trade: least.value || null });
  const column = (title, key, cell, style) => ({
    title,
    style,
    value: (row) => row[key],
    bySize: key === "amount",
    cell: cell ?? ((row) => percent(row[key])),
  });
  const rows = symbolTable(
    [
      {
        ...column("Symbol", "symbol", (row) => symbolLink(model, row.symbol), "text"),
        saved: { Symbol: (row) => row.symbol, "As of": () => model.as_of },
      },
      column("Book", "weight"),
      column("Portfolio", "target"),
      column("Order", "order", order),
      column("Amount", "amount", (row) => (row.order ? money(row.amount) : ""), "wide"),
      column("Book after", "weight_after", null, "wide"),
    ],
    "Amount",
  );

  const saving = h("div", { role: "status" });
  const download = ({ target }) =>
    saveFetched(target, saving, async () => {
      const asked = { ...query(), date: model.as_of, revision: model.revision, format: "csv" };
      const answer = await open("GET", ["models", model.name, ...path], { query: asked });
      return [`orders-${asked.book}-${asked.date}.csv`, await answer.blob()];
    });

  const summary = h("div.stack");
  const none = h("p.empty", "Add a book of your own positions to compare it and get orders.");
  const found = h(
    "div.stack",
    summary,
    h(
      "div.actions",
      h("button", { type: "button", onclick: download }, "Download the orders"),
      rows.search,
    ),
    saving,
    rows.element,
  );
  const terms = h(
    "div.fields",
    { hidden: true, style: { marginBottom: "1rem" } },
    field("Book", book),
    field("Shares in a lot", lot),
    field("Least order, in money", least),
  );
  const card = panel({
    title: "Compare with a book",
    about: "Orders in whole shares that take the book to these weights, within its cash.",
    body: [none, found],
    async load(latest) {
      const { books } = await call("GET", ["models", latest.name, "books"]);
      modelName = latest.name;
      const [names, chosen] = [Object.keys(books), book.value || rememberedBook(modelName)];
      fill(
        book,
        names.map((each) => h("option", each)),
      );
      if (names.includes(chosen)) book.value = chosen;
      terms.hidden = !names.length;
      return names.length ? readDay(latest, path, query()) : null;
    },
    draw(answer, latest) {
      model = latest;
      [none.hidden, found.hidden] = [Boolean(answer), !answer];
      if (!answer) return;
      const inCurrency = (amount) => `${money(amount)} ${answer.currency ?? ""}`;
      fill(
        summary,
        answer.notes.map((note) => notice("warn", "Note.", inFormTerms(note))),
        tiles([
          ["Tracking error now", percent(answer.tracking_error_before), "a year, to the portfolio"],
          [
            "After the orders",
            percent(answer.tracking_error),
            counted(Object.keys(answer.orders).length, "order"),
          ],
          [
            "Cash after",
            inCurrency(answer.cash_after),
            `before costs of about ${money(answer.cost)}`,
          ],
          ["Least order", inCurrency(answer.min_trade)],
        ]),
        trialsTable(answer.limits),
      );
      rows.show(Object.entries(answer.positions).map(([symbol, row]) => ({ symbol, ...row })));
    },
  });
  // Outside the body, so that terms which were refused can be changed.
  card.element.firstChild.after(terms);
  return card;
}
