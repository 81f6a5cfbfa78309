// The terms of an option, a bond or a forward that is to be tried.

import { currencyCode } from "../codes.js";
import { h } from "../dom.js";
import { currencyInput, field } from "../widgets/form.js";
import { symbolPicker } from "../widgets/picker.js";

const LONGEST_SYMBOL = 80;

const number = (name, more) =>
  h("input", { name, type: "number", step: "any", required: true, ...more });
const optional = (name, placeholder) => number(name, { min: 0, required: false, placeholder });
const ending = ({ as_of: min }) => h("input", { name: "ends", type: "date", required: true, min });
const select = (name, options) =>
  h(
    "select",
    { name },
    Object.entries(options).map(([text, value]) => h("option", { value }, text)),
  );
const amountIn = (text) => (text ? Number(text) : undefined);

// Each has its `fields`, and a `trade` that makes a name and a position of what was typed in them.
const KINDS = {
  option: {
    fields: (model) => [
      field(
        "Underlying",
        symbolPicker(() => model.symbols, { name: "series", required: true }),
      ),
      field("Type", select("type", { Put: "put", Call: "call" })),
      field("Strike", number("strike", { min: 0 })),
      field("Expiry", ending(model)),
      field("Contracts", number("quantity", { placeholder: "Negative to write" })),
      field("Multiplier", number("multiplier", { min: 0, value: 100 })),
      field("Exercise", select("style", { European: "european", American: "american" })),
      field("Premium", optional("price", "By the model")),
    ],
    trade: ({ series, type, strike, ends, quantity, multiplier, style, price }) => [
      `${series.slice(0, LONGEST_SYMBOL)} ${ends} ${Number(strike)} ${type}`,
      {
        series,
        quantity: Number(quantity),
        multiplier: Number(multiplier),
        price: amountIn(price),
        option: { type, strike: Number(strike), expiry: ends, style },
      },
    ],
  },
  bond: {
    fields: (model) => [
      field("Face amount", number("quantity", { placeholder: "Negative to sell" })),
      field("Coupon, %", number("coupon", { min: 0, max: 100, placeholder: "0 for a bill" })),
      field("Maturity", ending(model)),
      field("Coupons a year", select("frequency", { Two: 2, One: 1, Four: 4, Twelve: 12 })),
      field("Clean price", optional("price", "On the curve")),
      field("Currency", currencyInput({ placeholder: "The book's" })),
    ],
    trade: ({ quantity, coupon, ends, frequency, price, currency }) => [
      `Bond ${Number(coupon)}% ${ends}`,
      {
        quantity: Number(quantity),
        price: amountIn(price),
        currency: currencyCode(currency) ?? undefined,
        bond: { coupon: Number(coupon), maturity: ends, frequency: Number(frequency) },
      },
    ],
  },
  forward: {
    fields: (model) => [
      field("Currency to buy", currencyInput({ name: "buy", required: true })),
      field("Amount to buy", number("bought", { min: 0 })),
      field("Currency to sell", currencyInput({ name: "sell", required: true })),
      field("Amount to sell", number("sold", { min: 0 })),
      field("Settles", ending(model)),
    ],
    trade({ bought, sold, ends, ...codes }) {
      const [buy, sell] = [codes.buy, codes.sell].map(currencyCode);
      const legs = { buy: { [buy]: Number(bought) }, sell: { [sell]: Number(sold) } };
      return [`Forward ${buy} for ${sell} ${ends}`, { forward: { ...legs, settles: ends } }];
    },
  },
};

/**
 * Sets of terms, which `buttons` add. `trades(taken)` gives a [name, position] for each, under a
 * name that is not `taken`. `onCount(count)` follows one coming or going. A hedge is one contract,
 * whose quantity is to be found.
 */
export function contractForms(model, { verb, isHedge = false, onCount }) {
  const element = h("div");
  function add(kind) {
    if (isHedge) element.replaceChildren();
    function remove() {
      set.remove();
      onCount(element.children.length);
    }
    const set = h(
      "fieldset.contract",
      { name: kind },
      h("legend", kind[0].toUpperCase() + kind.slice(1)),
      h("div.fields.short", KINDS[kind].fields(model())),
      h("button.plain.link", { type: "button", onclick: remove }, "Remove"),
    );
    if (isHedge) set.elements.quantity?.closest("div").remove();
    element.append(set);
    set.elements[0].focus();
    onCount(element.children.length);
  }
  function trades(taken) {
    const names = new Set(taken);
    return [...element.children].map((set) => {
      const typed = [...set.elements].map(({ name, value }) => [name, value.trim()]);
      const [first, position] = KINDS[set.name].trade({
        quantity: 1,
        ...Object.fromEntries(typed),
      });
      let name = first;
      for (let count = 2; names.has(name); count++) name = `${first} (${count})`;
      names.add(name);
      return [name, position];
    });
  }
  const button = (kind) =>
    h(
      "button.plain.link",
      { type: "button", onclick: () => add(kind) },
      `${verb} ${kind === "option" ? "an" : "a"} ${kind}`,
    );
  return { element, trades, buttons: Object.keys(KINDS).map(button) };
}
