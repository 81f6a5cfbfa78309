// What came of a model's last upload. It outlasts the page that sent the file.

import { h } from "../dom.js";
import { counted } from "../format.js";
import { notice, sentences } from "../widgets/notice.js";

const receipts = new Map();

export function receiptOf(name) {
  if (!receipts.has(name)) receipts.set(name, h("div"));
  return receipts.get(name);
}

export function showReceipt(name, { stored, filled, warnings }) {
  const place = receiptOf(name);
  const added = stored ? `Added ${counted(stored, "close")}.` : "The file had no new closes.";
  const title = filled ? `${added} Filled in ${counted(filled, "earlier price")}.` : added;
  const text = warnings.length > 0 && "These are worth a look:";
  const dismiss = h(
    "button.plain.dismiss",
    { type: "button", onclick: () => place.replaceChildren() },
    "Dismiss",
  );
  place.replaceChildren(notice(text ? "warn" : "info", title, text, sentences(warnings), dismiss));
}
