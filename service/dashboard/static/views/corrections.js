// Putting a model's past right: one price, a run of days, or any write by its undo.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { day } from "../format.js";
import { field } from "../widgets/form.js";
import { together } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { writer } from "../writes.js";
import { activityPanel } from "./activity.js";
import { exactPrice } from "./changes.js";

const TYPING_MS = 350;

/** `symbol` is that of the series whose page led here, if any. */
export const correctionsView = (symbol, model) =>
  together(
    "div.stack",
    together("div.pair.writes", priceForm(symbol, model), withdrawalForm(model)),
    activityPanel(model),
  );

/** A card that holds only a form. */
export const formCard = (title, about, form) =>
  h(
    "section.card.writes",
    { "aria-label": title },
    h("header", h("div", h("h2", title), h("p.about", about))),
    form,
  );

function keepToCloses(model, ...inputs) {
  for (const input of inputs) {
    // Setting a limit again would wipe a date that is half typed.
    if (input.min !== (model.first_close ?? "")) input.min = model.first_close ?? "";
    if (input.max !== (model.last_close ?? "")) input.max = model.last_close ?? "";
  }
}

function priceForm(initial, model) {
  const writing = writer(model.name);
  const date = h("input", { type: "date", required: true, value: model.last_close });
  // A series may have had another symbol on that day.
  let [closes, timer] = [null, null];
  const symbols = () => (closes ? Object.keys(closes) : model.symbols);
  const picker = symbolPicker(symbols, { required: true, value: initial });
  const [symbol] = picker;
  const price = h("input", { type: "number", step: "any", required: true });
  const stored = h("p.about", { role: "status" });

  function tell() {
    if (!closes) return;
    const isKnown = Object.hasOwn(closes, symbol.value);
    const text = `The stored price of ${symbol.value} on ${day(date.value)} is`;
    fill(stored, isKnown && [`${text} `, h("strong", exactPrice(closes[symbol.value])), "."]);
  }

  async function look() {
    const asked = date.validity.valid && date.value;
    if (!asked) return;
    const path = ["models", model.name, "closes", asked];
    const answer = await call("GET", path).catch((problem) => problem);
    if (asked !== date.value) return;
    closes = answer.closes ?? null;
    if (closes) return tell();
    fill(stored, answer.status === 404 ? `There is no close on ${day(asked)}.` : answer.message);
  }

  date.addEventListener("input", () => {
    closes = null;
    fill(stored);
    clearTimeout(timer);
    timer = setTimeout(look, TYPING_MS);
  });
  for (const event of ["input", "change"]) symbol.addEventListener(event, tell);

  async function onsubmit(event) {
    event.preventDefault();
    const receipt = await writing.write({
      method: "PATCH",
      path: ["closes", date.value],
      json: { closes: { [symbol.value]: price.valueAsNumber } },
      title: `Correct ${symbol.value} on ${day(date.value)}?`,
      action: "Correct it",
      done: `${symbol.value} on ${day(date.value)} is now ${exactPrice(price.valueAsNumber)}.`,
    });
    if (receipt) price.value = "";
  }

  const form = h(
    "form.stack",
    { onsubmit },
    h(
      "div.fields.short",
      field("Date", date),
      field("Symbol", picker),
      field("Right price", price),
    ),
    stored,
    writing.element,
    h("p", h("button", "Correct the price")),
  );
  const about = "The day's other prices stay as they are, and the model is recomputed from it.";
  let seen;
  return {
    element: formCard("Correct a price", about, form),
    update(latest) {
      model = latest;
      keepToCloses(model, date);
      const state = [model.revision, model.state, model.last_event].join();
      if (state !== seen) look();
      seen = state;
    },
  };
}

function withdrawalForm({ name }) {
  const writing = writer(name);
  const [start, end] = [h("input", { type: "date", required: true }), h("input", { type: "date" })];

  async function onsubmit(event) {
    event.preventDefault();
    const last = end.value || start.value;
    const days =
      last === start.value
        ? `the close of ${day(last)}`
        : `the closes from ${day(start.value)} to ${day(last)}`;
    const receipt = await writing.write({
      method: "DELETE",
      path: ["closes"],
      query: { start: start.value, end: last },
      title: `Withdraw ${days}?`,
      action: "Withdraw",
      deletes: "Every series loses its prices of those days.",
      done: "The days were withdrawn.",
    });
    if (receipt) form.reset();
  }

  function oninput() {
    const isBackward = end.value && end.value < start.value;
    end.setCustomValidity(isBackward ? "The last day must not be before the first." : "");
  }

  const form = h(
    "form.stack",
    { onsubmit, oninput },
    h("div.fields.short", field("First day", start), field("Last day", end)),
    h("p.about", "Leave the last day empty to withdraw a single close."),
    writing.element,
    h("p", h("button", "Withdraw the days")),
  );
  const about = "Take out days that should never have been loaded, for all series.";
  return {
    element: formCard("Withdraw days", about, form),
    update: (model) => keepToCloses(model, start, end),
  };
}
