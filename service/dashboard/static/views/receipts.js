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
  const added = stored ? `Added ${counted(stored, "close")}.` : "The file had no new closes.";
  const title = filled ? `${added} Filled in ${counted(filled, "earlier price")}.` : added;
  const text = warnings.length > 0 && "These are worth a look:";
  show(name, text ? "warn" : "info", title, text, warnings);
}

export const showNotes = (name, title, notes) => show(name, "info", title, null, notes);

function show(name, tone, title, text, list) {
  const place = receiptOf(name);
  const dismiss = h(
    "button.plain.dismiss",
    { type: "button", onclick: () => place.replaceChildren() },
    "Dismiss",
  );
  place.replaceChildren(notice(tone, title, text, sentences(list), dismiss));
}
