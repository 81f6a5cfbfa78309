// What came of a model's last write. It outlasts the page that sent it.

import { h } from "../dom.js";
import { notice } from "../widgets/notice.js";

const receipts = new Map();

function receiptOf(name) {
  if (!receipts.has(name)) receipts.set(name, { element: h("div"), book: null, showing: null });
  return receipts.get(name);
}

function reveal(receipt) {
  receipt.element.hidden = Boolean(receipt.book) && receipt.book !== receipt.showing;
}

/** The place of the model's receipts, on a page that shows this book, or none. */
export function receiptAbove(name, book) {
  const receipt = Object.assign(receiptOf(name), { showing: book });
  reveal(receipt);
  return receipt.element;
}

/** With a `book`, it shows above that book alone. */
export function showReceipt(name, { tone = "info", title, parts, book }) {
  const receipt = Object.assign(receiptOf(name), { book });
  const dismiss = h(
    "button.plain.dismiss",
    { type: "button", onclick: () => receipt.element.replaceChildren() },
    "Dismiss",
  );
  receipt.element.replaceChildren(notice(tone, title, null, parts, dismiss));
  reveal(receipt);
  receipt.element.scrollIntoView({ block: "nearest" });
}

/** Its Undo must not reach a later model of the same name. */
export const forgetReceipt = (name) => receipts.delete(name);
