// From a broker's or fund's file to a book.

import { currencyCode } from "../codes.js";
import { h } from "../dom.js";
import { counted, day } from "../format.js";
import { rememberReading, rememberedReading } from "../remembered.js";
import { address } from "../routes.js";
import { currencyInput, field, nameInput } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { symbolPicker } from "../widgets/picker.js";
import { refusalOf, writer } from "../writes.js";
import { showMatchesOf } from "./book-matches.js";
import { readOnlyNotice } from "./key.js";
import { settled } from "./questions.js";

// These describe one file, and must not carry over to the next.
const OF_ONE_FILE = ["date", "value"];
// A first file makes a new page, on which it can be sent again with other details.
const lastFiles = new Map();

export const fileRequest = (book, file, query) => ({
  method: "POST",
  path: ["books", book, "file"],
  file,
  query,
  title: `Take ${file.name} as the holdings of ${book}?`,
  action: "Take them",
  done: ({ date, positions }) =>
    `${book} holds ${counted(Object.keys(positions).length, "position")}${date ? ` from ${day(date)}` : ""}.`,
  book,
});

/** `name` is the book of the address, if any. It may not exist. */
export function bookUpload(name, model) {
  let [file, options, sent] = lastFiles.get(`${model.name}/${name}`) ?? [null, {}, {}];
  const exists = model.books.includes(name);
  const former = exists ? rememberedReading(model.name, name) : {};
  const [progress, writing] = [h("div", { role: "status" }), writer(model.name)];
  const input = h("input.unseen", {
    type: "file",
    onchange() {
      take([...input.files]);
      input.value = "";
    },
  });

  function take(files) {
    if (files.length > 1)
      return writing.element.replaceChildren(notice("warn", "One file at a time."));
    if (!files.length) return;
    [file, options, sent] = [files[0], {}, {}];
    send();
  }

  function settle(changes) {
    options = changes ? { ...options, ...changes } : {};
    send();
  }

  async function send() {
    [details.open, again.hidden] = [details.open || !form.checkValidity(), false];
    if (!form.reportValidity()) return;
    const given = [...new FormData(form)].map(([key, text]) => [key, text.trim()]);
    const { book, ...terms } = { ...sent, ...Object.fromEntries(given.filter(([, text]) => text)) };
    const query = { ...terms, ...options };
    for (const key of ["currency", "default_currency"]) query[key] = currencyCode(query[key]);
    const request = fileRequest(book, file, query);
    progress.replaceChildren(h("p.about", `Reading ${file.name}…`));
    const receipt = await writing.write(request, (problem) => [
      settled(options, settle),
      refusalOf(problem, settle, "The positions were not taken."),
    ]);
    progress.replaceChildren();
    if (!receipt) return;
    sent = Object.fromEntries(OF_ONE_FILE.map((key) => [key, terms[key]]));
    for (const key of OF_ONE_FILE) form.elements[key].value = "";
    lastFiles.set(`${model.name}/${book}`, [file, options, sent]);
    rememberReading(model.name, book, terms);
    showMatchesOf(model.name, book);
    location.hash = address(model.name, "books", book);
  }

  const again = h("p", { hidden: !file }, h("button", "Send the file again"));
  const benchmarks = () => [...model.books, ...model.symbols];
  const form = h(
    "form.stack",
    { onsubmit: (event) => (event.preventDefault(), file && send()) },
    h(
      "div.fields",
      field(
        "Book",
        nameInput({ name: "book", value: name ?? "main" }),
        "Another name starts another book.",
      ),
      field(
        "Held from",
        h("input", { name: "date", type: "date" }),
        "By default the file's date. An earlier one gives a record at once. It holds for one file.",
      ),
      field(
        "Compare with",
        symbolPicker(benchmarks, { name: "benchmark" }),
        "A symbol or another book.",
      ),
      field("Report in", currencyInput(), "By default the model's currency."),
      field(
        "Whole value",
        h("input", { name: "value", type: "number", min: 0, step: "any" }),
        "If the file has only weights.",
      ),
      field(
        "Account",
        h("input", { name: "account", value: former.account }),
        "To read one of several in the file.",
      ),
      field(
        "Default currency",
        currencyInput({ name: "default_currency", value: former.default_currency }),
        "Of amounts with no currency, or only a sign such as $.",
      ),
    ),
    again,
  );
  const details = h("details", { open: !exists }, h("summary", "Name, date and benchmark"), form);
  const zone = h(
    exists ? "label.drop.slim" : "label.drop",
    input,
    h("strong", `Drop a file of positions ${exists ? `for ${name} ` : ""}here, or choose one`),
    !exists &&
      h(
        "span",
        "A broker's or fund's export, or any table of symbols with shares, values or weights.",
      ),
  );
  const introduction = [
    h("h2", "See the risk of your own positions"),
    h(
      "p.about",
      "A book is what you hold. At every close it gets its value, profit and value at risk in money, with their sources and stress tests.",
    ),
  ];
  return {
    element: exists
      ? h("div.restate.no-print.writes", zone, details, progress, writing.element)
      : h(
          "div",
          readOnlyNotice(),
          h("section.card.upload.writes", introduction, zone, progress, writing.element, details),
        ),
    onfiles: ({ detail }) => take(detail),
  };
}
