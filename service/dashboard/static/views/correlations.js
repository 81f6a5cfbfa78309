// The correlation heat-map, and the neighbours of the series that is picked on it.

import { readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { decimal, whole } from "../format.js";
import { symbolLink } from "../routes.js";
import { csvButton } from "../widgets/download.js";
import { bar } from "../widgets/figures.js";
import { heatmap, legend } from "../widgets/heatmap.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";

// Beyond this many series the map has no room for labels, and gets a close-up.
const MOST_LABELLED = 28;
const CLOSE_UP = 15;
// The matrix grows with the square: at this many series it is about 6 MB.
const MOST_WHOLE = 1000;
// A wider model shows one series with those most like it.
const NEAREST = 200;

export function correlationPanel() {
  let model, symbols, matrix;
  let picked = [];
  let centre = null;
  const [map, closeUp] = [
    heatmap("Correlation heat-map", pick),
    heatmap("Close-up of the heat-map", pick),
  ];
  const [pair, neighbours] = [h("p.picked", { "aria-live": "polite" }), h("div.neighbours")];
  const search = symbolPicker(
    () => model?.symbols ?? [],
    { placeholder: "Find a symbol", "aria-label": "Find a symbol" },
    (symbol) => {
      const row = symbols.indexOf(symbol);
      if (!isPartial(model)) return row >= 0 && pick(row, ranked(row)[0]);
      [centre, picked] = [symbol, []];
      card.reload();
    },
  );

  /** The other series, from the most correlated with this one to the least. */
  const ranked = (row) =>
    [...symbols.keys()]
      .filter((other) => other !== row)
      .sort((a, b) => matrix[row][b] - matrix[row][a]);

  function pick(row, column = row) {
    picked = [symbols[row], symbols[column]];
    const view = { symbols, matrix, row, column };
    const around = (place) =>
      Math.max(0, Math.min(symbols.length - CLOSE_UP, place - (CLOSE_UP >> 1)));
    map.show({ ...view, top: 0, left: 0, size: symbols.length });
    closeUp.element.hidden = symbols.length <= MOST_LABELLED;
    if (!closeUp.element.hidden)
      closeUp.show({ ...view, top: around(row), left: around(column), size: CLOSE_UP });
    fill(
      pair,
      h("span", symbolLink(model, picked[0]), " and ", symbolLink(model, picked[1])),
      h("strong", decimal(matrix[row][column])),
    );

    const others = ranked(row);
    const count = closeUp.element.hidden ? 10 : 5;
    const least = Math.min(0, matrix[row][others.at(-1)]);
    const item = (other) =>
      h(
        "li",
        symbolLink(model, symbols[other]),
        bar(0, matrix[row][other], least, 1),
        decimal(matrix[row][other]),
      );
    const list = (title, places) =>
      places.length > 0 && h("div", h("h3", title), h("ol.ranking", places.map(item)));
    fill(
      neighbours,
      list(
        `Most like ${picked[0]}${isPartial(model) && picked[0] !== centre ? ", of these" : ""}`,
        others.slice(0, count),
      ),
      !isPartial(model) &&
        list(`Least like ${picked[0]}`, others.slice(count).slice(-count).reverse()),
    );
  }

  const scope = h("p.about");
  const maps = h(
    "div.correlations",
    h("div", map.element, legend()),
    h("div", pair, closeUp.element, neighbours),
  );
  const card = panel({
    title: "Correlations",
    about:
      "Forecast up to the next close. Series that move together are side by side. Pick a cell to look closer.",
    controls: search,
    body: [
      scope,
      maps,
      csvButton(() => [["Symbol", ...symbols], ...matrix.map((row, at) => [symbols[at], ...row])]),
    ],
    load(model) {
      if (!model.symbols.includes(centre)) centre = model.benchmark ?? model.symbols[0];
      return readDay(model, ["correlation"], isPartial(model) && { near: centre, limit: NEAREST });
    },
    draw(answer, latest) {
      [model, symbols, matrix] = [latest, answer.symbols, answer.matrix];
      const part = `The ${NEAREST} of ${whole(model.symbols.length)} series that are most like ${centre}. Find a symbol to see those most like it.`;
      fill(scope, isPartial(model) && part);
      const [row, column] = picked.map((symbol) => symbols.indexOf(symbol));
      const first = Math.max(0, symbols.indexOf(isPartial(model) ? centre : model.benchmark));
      if (row >= 0 && column >= 0) pick(row, column);
      else pick(first, ranked(first)[0]);
    },
  });
  return card;
}

const isPartial = (model) => model.symbols.length > MOST_WHOLE;
