// How much money a book has at stake, and how much of it is in factors that the user names.

import { fill, h } from "../dom.js";
import { money, percent } from "../format.js";
import { rememberedFactors, rememberFactors } from "../remembered.js";
import { tiles } from "../widgets/figures.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { amountColumn, leftOut, partsTable, rowsOf, worthALook } from "./book-risk.js";
import { fractionOf, wholeOf } from "./book-shares.js";

export function exposurePanel(book) {
  const body = h("div.stack");
  return panel({
    title: "Exposure",
    about: "Derivatives count at their delta and bonds at their value. Cash does not count.",
    body,
    load: book.risk,
    draw(risk) {
      const { gross_exposure: gross, net_exposure: net } = risk;
      const amounts = { Gross: gross, Net: net, Long: (gross + net) / 2, Short: (net - gross) / 2 };
      const tile = ([title, amount]) => [
        title,
        money(amount),
        risk.net_asset_value > 0 && `${percent(fractionOf(amount, risk), 1)} of ${wholeOf(risk)}`,
      ];
      fill(body, tiles(Object.entries(amounts).map(tile)), leftOut(risk));
    },
  });
}

export function factorsPanel(book, model) {
  let names = rememberedFactors(model.name);
  const [body, chosen] = [h("div.stack"), h("span.controls")];
  const others = () => [...model.books.filter((each) => each !== book.name), ...model.symbols];
  const [input, suggestions] = symbolPicker(others, {
    required: true,
    placeholder: "Symbol or book",
    "aria-label": "Factor",
  });

  function choose(latest) {
    names = [...new Set(latest)];
    rememberFactors(model.name, names);
    card.reload();
  }

  function onsubmit(event) {
    event.preventDefault();
    if (input.value.trim()) choose([...names, input.value.trim()]);
    input.value = "";
  }

  function chip(name) {
    const onclick = () => choose(names.filter((each) => each !== name));
    return h("button.chip", { type: "button", "aria-label": `Remove ${name}`, onclick }, name);
  }

  const card = panel({
    title: "Factors",
    about:
      "An exposure is the money in that factor which would gain as much, with the others held still. A rate's is the profit on a point.",
    ahead: h(
      "form.controls.factors.no-print",
      { onsubmit },
      input,
      suggestions,
      h("button", "Add the factor"),
      chosen,
    ),
    body,
    async load(shown) {
      model = shown;
      // The choice is the model's, and a book would explain all of its own risk.
      const factors = names.filter((name) => name !== book.name || model.symbols.includes(name));
      fill(chosen, factors.map(chip));
      if (!factors.length) return null;
      const query = { ...book.terms(), factors };
      const [plain, risk] = await Promise.all([book.risk(shown), book.read(shown, "risk", query)]);
      return { ...risk, warnings: risk.warnings.filter((each) => !plain.warnings.includes(each)) };
    },
    draw(risk) {
      if (!risk) return fill(body);
      const rest = { symbol: "Residual", contribution: risk.residual };
      const rows = [...rowsOf(risk.factors), rest];
      fill(
        body,
        partsTable("Factor", rows, risk.volatility, amountColumn("Exposure", "exposure")),
        worthALook(risk),
      );
    },
  });
  return card;
}
