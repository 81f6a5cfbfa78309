// Adding or changing one intervention.

import { fill, h } from "../dom.js";
import { field, nameFrom, nameInput } from "../widgets/form.js";
import { symbolPicker } from "../widgets/picker.js";
import { writer } from "../writes.js";

export const EVERY_SERIES = "*";

/** A rate's mean is in percentage points, and any other in percent. */
export const kindOf = (symbols, model) =>
  symbols.length && symbols.every((each) => model.series[each]?.kind === "rate") ? "rate" : "price";

const number = (name, min, max, placeholder) =>
  h("input", { type: "number", step: "any", name, min, max, placeholder });

const rounded = (value) => Number(value.toPrecision(12));

/** `isTaken(name)` says whether there is one of that name. `edit(entry)` fills the form with it. */
export function interventionForm(initial, model, isTaken) {
  const writing = writer(model.name);
  let edited = null;
  const [unit, summary] = [h("span"), h("summary")];
  const picker = symbolPicker(() => model.symbols, { name: "symbols", required: true });

  function symbols() {
    const text = form.elements.symbols.value.trim();
    if (text === edited?.symbols.join(", ")) return edited.symbols;
    if (model.symbols.includes(text)) return [text];
    const spelt = (part) =>
      model.symbols.includes(part)
        ? part
        : (model.symbols.find((each) => each.toLowerCase() === part.toLowerCase()) ?? part);
    return text
      .split(",")
      .map((part) => spelt(part.trim()))
      .filter(Boolean);
  }

  const meanScale = () => (kindOf(symbols(), model) === "rate" ? 1 : 100);

  function check() {
    const { volatility, mean, forget } = form.elements;
    fill(unit, `Shift of the mean, ${meanScale() === 1 ? "in percentage points" : "in %"}`);
    const isEmpty = [volatility, mean, forget].every(({ value }) => !value);
    volatility.setCustomValidity(isEmpty ? "Give a volatility, a mean or a share to forget." : "");
  }

  function edit(entry, symbol = "") {
    edited = entry;
    form.reset();
    const { elements } = form;
    elements.symbols.value = entry?.symbols.join(", ") ?? symbol;
    elements.date.value = entry?.date ?? model.next_date ?? "";
    if (entry) {
      [elements.name.value, elements.note.value] = [entry.name, entry.note ?? ""];
      elements.volatility.value = entry.volatility;
      elements.mean.value = entry.mean ? rounded(entry.mean * meanScale()) : "";
      elements.forget.value = entry.forget ? rounded(entry.forget * 100) : "";
    }
    [elements.name.readOnly, cancel.hidden] = [Boolean(entry), !entry];
    fill(summary, entry ? `Change ${entry.name}` : "Add an intervention");
    writing.element.replaceChildren();
    check();
    if (!entry) return;
    element.open = true;
    elements.date.focus();
  }

  async function onsubmit(event) {
    event.preventDefault();
    const typed = Object.fromEntries(new FormData(form));
    const figure = (key, scale) => (typed[key] ? rounded(typed[key] / scale) : undefined);
    const [first] = symbols();
    const stem =
      first === EVERY_SERIES ? "all_" : `${nameFrom(first ?? "").slice(0, 48) || "news"}-`;
    const name = typed.name || stem + typed.date;
    const receipt = await writing.write({
      method: "PUT",
      path: ["interventions", name],
      json: {
        date: typed.date,
        symbols: symbols(),
        volatility: figure("volatility", 1),
        mean: figure("mean", meanScale()),
        forget: figure("forget", 100),
        note: typed.note.trim() || undefined,
      },
      title: `Save the intervention ${name}?`,
      action: "Save it",
      deletes: !edited && isTaken(name) && `It replaces the one that is called ${name} now.`,
      done: `The intervention ${name} was saved.`,
    });
    if (receipt) edit(null);
  }

  const cancel = h("button", { type: "button", onclick: () => edit(null) }, "Cancel");
  const form = h(
    "form.stack",
    { onsubmit, oninput: check },
    h(
      "div.fields",
      field(
        "Symbols",
        picker,
        "Those that share one piece of news, with commas between them, or * for all.",
      ),
      field(
        "Date",
        h("input", { type: "date", name: "date", required: true }),
        "The first close that shows the news. A past one recomputes the model.",
      ),
      field(
        "Volatility, times",
        number("volatility", 0.01, 100, "Such as 3"),
        "The factor on that day's forecast volatility.",
      ),
      field(unit, number("mean", -500, 500), "What is added to that day's expected move."),
      field(
        "Forget, in %",
        number("forget", 0, 100),
        "How much of what was learned no longer holds, as after a merger.",
      ),
      field("Note", h("input", { name: "note", maxlength: 500 })),
      field(
        "Name",
        nameInput({ name: "name", required: false }),
        "By default, the first symbol and the date.",
      ),
    ),
    writing.element,
    h("div.actions", h("button", "Save the intervention"), cancel),
  );
  const element = h("details.writes", { open: Boolean(initial) }, summary, form);
  edit(null, initial);
  return { element, edit, update: (latest) => (model = latest) };
}
