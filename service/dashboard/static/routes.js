// The page's addresses: #/new, and #/models/NAME/SECTION/ITEM.

import { h } from "./dom.js";

export function currentRoute() {
  const [first, model, section = "", item] = location.hash.split("/").slice(1).map(decoded);
  return first === "models" ? { model, section, item } : { isNew: first === "new" };
}

export const address = (model, ...rest) =>
  `#/models/${[model, ...rest].map(encodeURIComponent).join("/")}`;

export const symbolLink = (model, symbol) =>
  h("a.symbol", { href: address(model.name, "forecasts", symbol), title: symbol }, symbol);

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
