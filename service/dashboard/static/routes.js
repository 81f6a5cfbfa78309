// The page's addresses: #/new, and #/models/NAME/SECTION/ITEM. A past close is ?date=, before the #.

import { h } from "./dom.js";

export function currentRoute() {
  const [first, model, section = "", item] = location.hash.split("/").slice(1).map(decoded);
  return first === "models" ? { model, section, item } : { isNew: first === "new" };
}

export const address = (model, ...rest) =>
  `#/models/${[model, ...rest].map(encodeURIComponent).join("/")}`;

/** It stands outside the hash, so that every link within the page keeps it. */
export const addressedDate = () => /[?&]date=(\d{4}-\d\d-\d\d)/.exec(location.search)?.[1] ?? null;

export function addressDate(date) {
  const query = date ? `?date=${date}` : "";
  history.replaceState(null, "", `${location.pathname}${query}${location.hash}`);
}

/** A symbol that was removed or renamed has no page, though this close may still name it. */
export function symbolLink(model, symbol) {
  const href = model.symbols.includes(symbol) && address(model.name, "forecasts", symbol);
  return h("a.symbol", { href, title: symbol }, symbol);
}

/** A book that was deleted has no page, though a past close may still name it. */
export function bookLink(model, book, text = book) {
  const href = model.books.includes(book) && address(model.name, "books", book);
  return h("a.symbol", { href, title: book }, text);
}

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
