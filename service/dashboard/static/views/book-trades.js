// What some trades would do to a book's risk, and the best hedge in one instrument.

import { fill, h } from "../dom.js";
import { decimal, money, percent } from "../format.js";
import { amounts, field } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { table } from "../widgets/table.js";
import { newContracts } from "./book-contracts.js";
import { GREEKS, hasContracts } from "./book-greeks.js";
import { leftOut } from "./book-risk.js";
import { contractForms } from "./contract-forms.js";
import { trialsTable, trialsVerdict } from "./limit-checks.js";

const FIGURES = [
  ["Value at risk", "value_at_risk", money],
  ["Expected shortfall", "expected_shortfall", money],
  ["Method", "method", String],
  ["Volatility", "volatility", money],
  ["Beta", "beta", decimal],
  ["Tracking error", "tracking_error", (value) => percent(value, 1)],
  ["Cash", "cash", money],
];
const SIZES = { bond: "in face amount of", forward: "times the amounts of" };

function exchange({ buy, sell }, times) {
  const legs = [buy, sell].flatMap(Object.entries);
  const sized = legs.map(([code, amount]) => `${money(Math.abs(times) * amount)} ${code}`);
  const [bought, sold] = times < 0 ? sized.toReversed() : sized;
  return `Buy ${bought} and sell ${sold} forward`;
}

export function whatIfPanel(book) {
  let [asked, model, held] = [null, null, []];
  const names = () => [...new Set([...model.symbols, ...held])];
  const trades = amounts(names, "Symbol", "Shares or contracts, negative to sell");
  const contracts = contractForms(() => model, {
    verb: "Add",
    onCount(count) {
      for (const input of trades.element.firstChild.querySelectorAll("input"))
        input.required = !count;
    },
  });
  const [instrument, suggestions] = symbolPicker(names, { required: true });
  const multiplier = h("input", {
    type: "number",
    min: 0,
    step: "any",
    placeholder: "As held, or 1",
  });
  const named = h(
    "div.entry",
    field("Hedge with", [instrument, suggestions]),
    field("Contract multiplier", multiplier),
  );
  const hedges = contractForms(() => model, {
    verb: "Use",
    isHedge: true,
    onCount: (count) => (named.hidden = instrument.disabled = multiplier.disabled = count > 0),
  });
  const result = h("div.stack");

  const submit = (route, question) => (event) => {
    event.preventDefault();
    asked = [route, question()];
    card.reload();
  };
  function tried() {
    const fault = trades.fault("amount");
    const pairs = trades.typed().map(([symbol, amount]) => [symbol, Number(amount)]);
    const more = contracts.trades([...held, ...pairs.map(([symbol]) => symbol)]);
    return fault ? { fault } : { trades: Object.fromEntries([...pairs, ...more]) };
  }
  function hedged() {
    const [[name, position] = []] = hedges.trades(held);
    return position
      ? { instrument: name, position }
      : { instrument: instrument.value, multiplier: multiplier.valueAsNumber || null };
  }
  const forms = h(
    "div.stack.no-print",
    h(
      "form.asking",
      { onsubmit: submit("what-if", tried) },
      trades.element,
      contracts.element,
      h("p.controls", h("button", "Try the trades"), trades.more, contracts.buttons),
    ),
    h(
      "form.asking",
      { onsubmit: submit("hedge", hedged) },
      named,
      hedges.element,
      h("p.controls", h("button", "Find the best hedge"), hedges.buttons),
    ),
  );
  const card = panel({
    title: "What if",
    about: "Trades are paid from the cash at this close's prices. Nothing is stored.",
    ahead: forms,
    body: result,
    load(shown) {
      model = shown;
      // The card of the risk says why, if there is none.
      book.risk(shown).then(
        (risk) => (held = Object.keys(risk.positions)),
        () => {},
      );
      const [route, question] = asked ?? [];
      return (
        question && !question.fault && book.ask(shown, route, { ...question, ...book.terms() })
      );
    },
    draw: (answer) =>
      fill(
        result,
        answer && comparison(answer, model, asked[1].position?.forward),
        asked?.[1].fault && notice("bad", "Nothing was tried.", asked[1].fault),
      ),
  });
  return card;
}

function comparison({ before, after, limits, instrument, quantity, multiplier }, model, forward) {
  const side = (title, risk) => ({
    title,
    value: ([, key]) => risk[key] ?? risk.greeks[key],
    cell: ([, key, show]) => show(risk[key] ?? risk.greeks[key]),
  });
  const greeks = [before, after].some(hasContracts) ? GREEKS : [];
  const rows = [...FIGURES, ...greeks.map(([title, key]) => [title, key, money])];
  const figure = { title: "Figure", style: "text", cell: ([title]) => title };
  const { kind } = after.contracts[instrument] ?? before.contracts[instrument] ?? {};
  const size = SIZES[kind] ?? (multiplier === 1 ? "of" : `contracts of ${multiplier} ×`);
  const trade = forward
    ? exchange(forward, quantity)
    : model.series[instrument]?.kind === "rate"
      ? `Add a dv01 of ${money(quantity)} in ${instrument}`
      : `${quantity < 0 ? "Sell" : "Buy"} ${money(Math.abs(quantity))} ${size} ${instrument}`;
  return [
    instrument && h("p", h("strong", trade), " for the least volatility."),
    trialsVerdict(limits),
    table([figure, side("Before", before), side("After", after)], rows),
    trialsTable(limits),
    newContracts(before, after),
    leftOut(after),
  ];
}
