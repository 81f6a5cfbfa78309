// A field that suggests symbols as you type, however many there are.

import { fill, h } from "../dom.js";

const MOST_SUGGESTED = 50;
let count = 0;

/** `symbols()` gives the choices. `onPick(symbol)` is called once the text is one of them. */
export function symbolPicker(symbols, attributes, onPick = () => {}) {
  const list = h("datalist", { id: `picker-${++count}` });
  function suggest() {
    const [typed, text] = [input.value.trim(), input.value.trim().toLowerCase()];
    const matching = symbols().filter((symbol) => symbol.toLowerCase().includes(text));
    const place = (symbol) => symbol.toLowerCase().indexOf(text);
    const best = matching.sort((a, b) => place(a) - place(b) || a.length - b.length);
    fill(
      list,
      best.slice(0, MOST_SUGGESTED).map((value) => h("option", { value })),
    );
    return best.includes(typed) ? typed : best.find((symbol) => symbol.toLowerCase() === text);
  }
  const input = h("input", {
    type: "search",
    list: list.id,
    autocomplete: "off",
    onfocus: suggest,
    oninput() {
      const symbol = suggest();
      if (symbol) onPick(symbol);
    },
    onchange: () => (input.value = suggest() ?? input.value),
    ...attributes,
  });
  return [input, list];
}
