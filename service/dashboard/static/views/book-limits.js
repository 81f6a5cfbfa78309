// A book's limits at a close, each of which can be changed or deleted.

import { fill, h } from "../dom.js";
import { day, whole } from "../format.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";
import { writer } from "../writes.js";
import { leftOut, worthALook } from "./book-risk.js";
import { CHECK_COLUMNS, checksOf } from "./limit-checks.js";
import { limitForm, NO_COMPLIANCE } from "./limit-form.js";

const button = (text, onclick) => h("button", { type: "button", onclick }, text);

function backtestOf({ days, breaches, dates }) {
  if (!days) return "The backtest starts with the next close.";
  const when = breaches > 0 ? `: ${dates.map((date) => day(date)).join(", ")}` : "";
  return `Backtest: the day's loss passed the one-day 99% value at risk on ${whole(breaches)} of the last ${whole(days)} closes${when}.`;
}

export function limitsPanel(book, model) {
  const [body, writing] = [h("div.stack.stacked.limits"), writer(model.name)];
  let [terms, tags] = [{}, []];
  const form = limitForm(book.name, model.name, () => ({ model, tags, names: Object.keys(terms) }));

  const remove = (name) =>
    writing.write({
      method: "DELETE",
      path: ["books", book.name, "limits", name],
      title: `Delete the limit ${name}?`,
      action: "Delete it",
      deletes: "It is no longer checked, from the last close on. Earlier closes keep their checks.",
      done: `The limit ${name} was deleted.`,
      book: book.name,
    });
  const controls = {
    title: "",
    style: "text graphic control",
    cell: ({ name }) =>
      h(
        "div.controls.writes",
        button("Change", () => form.edit(name, terms[name])),
        button("Delete", () => remove(name)),
      ),
  };

  const card = panel({
    title: "Limits",
    about: "Each is checked at every close, at its own horizon and confidence.",
    body: [writing.element, body],
    async load(shown) {
      [model, form.element.hidden] = [shown, Boolean(shown.isPast)];
      // Limits are shown even if the book cannot be valued, and the card of the risk says why.
      const [limits, risk] = await Promise.all([
        book.read(shown, "limits"),
        book.risk(shown).catch(() => null),
      ]);
      return { ...limits, risk };
    },
    draw({ limits, terms: given, backtest, warnings, risk }, shown) {
      [terms, tags] = [given, risk?.tags ?? []];
      const rows = checksOf(limits);
      const own = warnings.filter((each) => !risk?.warnings.includes(each));
      fill(
        body,
        rows.length
          ? table(shown.isPast ? CHECK_COLUMNS : [...CHECK_COLUMNS, controls], rows)
          : h("p.faint", "No limit counts at this close."),
        rows.length > 0 && risk && leftOut(risk),
        backtest && h("p.about", backtestOf(backtest), " ", NO_COMPLIANCE),
        worthALook({ warnings: own }),
      );
    },
  });
  card.element.append(form.element);
  return card;
}
