// Several funds' files at once, each to a book of its own.

import { currencyCode } from "../codes.js";
import { fill, h } from "../dom.js";
import { counted } from "../format.js";
import { rememberedReading } from "../remembered.js";
import { address } from "../routes.js";
import { currencyInput, field, nameFrom, nameInput } from "../widgets/form.js";
import { notice, sentences } from "../widgets/notice.js";
import { symbolPicker } from "../widgets/picker.js";
import { refusalOf, writer } from "../writes.js";
import { showMatchesOf } from "./book-matches.js";
import { fileRequest } from "./book-upload.js";
import { warningsOf } from "./changes.js";
import { settled } from "./questions.js";

const MOST_FILES = 100;

/** The book whose name the file's begins with, as in growth-2024-05-31.csv, or else a new one. */
function bookFor(file, books) {
  const stem = nameFrom(file.name.replace(/\.\w+$/, ""));
  const isOf = (book) =>
    stem.toLowerCase().startsWith(book.toLowerCase()) &&
    /^([-_.]\d{4}[\d_.-]*)?$/.test(stem.slice(book.length));
  return books.filter(isOf).toSorted((a, b) => b.length - a.length)[0] ?? stem;
}

/** `send()` gives it to its book, unless that has been done. */
function fileRow(file, model) {
  const [writing, outcome] = [writer(model.name), h("div", { role: "status" })];
  const { pattern, title } = nameInput();
  const value = bookFor(file, model.books);
  const [book, books] = symbolPicker(() => model.books, { required: true, pattern, title, value });
  const [currency, date] = [currencyInput(), h("input", { type: "date" })];
  const form = h(
    "form.fields",
    { onsubmit: (event) => event.preventDefault() },
    field("Book", [book, books]),
    field("Report in", currency),
    field("Held from", date),
  );
  let options = {};

  function settle(answer) {
    options = answer ? { ...options, ...answer } : {};
    return send();
  }

  async function send() {
    if (form.hidden || !form.reportValidity()) return;
    const name = book.value;
    const { account, default_currency: usual } = rememberedReading(model.name, name);
    const request = fileRequest(name, file, {
      account,
      default_currency: currencyCode(usual),
      currency: currencyCode(currency.value),
      date: date.value || null,
      ...options,
    });
    const receipt = await writing.write(request, (problem) => [
      settled(options, settle),
      refusalOf(problem, settle, "The positions were not taken."),
    ]);
    if (!receipt) return;
    form.hidden = true;
    showMatchesOf(model.name, name);
    const warnings = warningsOf(receipt);
    const link = h("a", { href: address(model.name, "books", name) }, "Check its matches");
    const notes = h("details", h("summary", "How it was read"), sentences(receipt.notes));
    const tone = warnings.length ? "warn" : "info";
    const onclick = () => undo(receipt.activity);
    const back =
      receipt.activity != null && h("p", h("button", { type: "button", onclick }, "Undo"));
    outcome.replaceChildren(
      notice(tone, request.done(receipt), link, sentences(warnings), notes, back),
    );
  }

  async function undo(entry) {
    if (!(await writing.undo(entry))) return;
    outcome.replaceChildren();
    form.hidden = false;
  }

  const element = h(
    "div.file",
    { role: "group", "aria-label": file.name },
    h("h3", file.name),
    form,
    writing.element,
    outcome,
  );
  return { element, send, book: () => book.value };
}

/** `take(files)` lists them in `element`, where each is given its book before it is sent. */
export function fundFiles(model) {
  const [list, fault] = [h("div.stack"), h("div", { role: "alert" })];
  let rows = [];

  function take(files) {
    if (!files.length) return;
    const isMany = files.length > MOST_FILES;
    rows = isMany ? [] : files.map((file) => fileRow(file, model));
    list.replaceChildren(...rows.map((row) => row.element));
    fill(fault, isMany && notice("warn", `At most ${counted(MOST_FILES, "file")} at a time.`));
    element.hidden = false;
  }

  async function sendAll({ target }) {
    const names = rows.map((row) => row.book());
    const twice = names.find((name, at) => names.indexOf(name) < at);
    const advice = "One would replace the other. Give each its own book, or drop them in turn.";
    fill(fault, twice && notice("bad", `Two files are for ${twice}.`, advice));
    if (twice) return;
    target.disabled = true;
    try {
      // One may ask for a second look, so they go in turn.
      for (const row of rows) await row.send();
    } finally {
      target.disabled = false;
    }
  }

  const input = h("input.unseen", {
    type: "file",
    multiple: true,
    onchange() {
      take([...input.files]);
      input.value = "";
    },
  });
  const element = h(
    "section.card.stack.files.writes.no-print",
    { hidden: true, "aria-label": "Funds' files" },
    h(
      "div",
      h("h2", "Funds' files"),
      h(
        "p.about",
        "A new name starts a book, in the model's currency unless you give another. By default it is held from the file's date, or else from the last close.",
      ),
    ),
    list,
    fault,
    h(
      "div.actions",
      h("button.primary", { type: "button", onclick: sendAll }, "Take the files"),
      h("button", { type: "button", onclick: () => (element.hidden = true) }, "Close"),
    ),
  );
  const invitation = h("strong", "Drop your funds' files of positions here, or choose them");
  const zone = h("label.drop.slim.writes", input, invitation);
  return { zone, element, take, update: (latest) => (model = latest) };
}
