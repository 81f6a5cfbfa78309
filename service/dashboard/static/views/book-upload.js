// From a broker's or fund's file to a book.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, day } from "../format.js";
import { address } from "../routes.js";
import { currencyInput, field } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { symbolPicker } from "../widgets/picker.js";
import { question, settled } from "./questions.js";
import { showNotes } from "./receipts.js";

const WAIT_SECONDS = 5;
// A first file makes a new page, on which it can be sent again with other details.
const lastFiles = new Map();

/** `name` is the book that is showing, if any. */
export function bookUpload(name, model) {
  let [file, options] = lastFiles.get(`${model.name}/${name}`) ?? [null, {}];
  const result = h("div", { role: "status" });
  const input = h("input.unseen", {
    type: "file",
    onchange() {
      take([...input.files]);
      input.value = "";
    },
  });

  function take(files) {
    if (files.length > 1) return fill(result, notice("warn", "One file at a time."));
    if (!files.length) return;
    [file, options] = [files[0], {}];
    send();
  }

  function settle(changes) {
    options = changes ? { ...options, ...changes } : {};
    send();
  }

  async function send() {
    [details.open, again.hidden] = [details.open || !form.checkValidity(), false];
    if (!form.reportValidity()) return;
    const given = [...new FormData(form)].map(([key, text]) => [key, text.trim() || null]);
    const { book, currency, ...terms } = Object.fromEntries(given);
    const query = { ...options, ...terms, currency: currency?.toUpperCase(), wait: WAIT_SECONDS };
    result.replaceChildren(h("p.about", `Reading ${file.name}…`));
    try {
      const path = ["models", model.name, "books", book, "file"];
      const { date, positions, notes } = await call("POST", path, { file, query });
      const count = counted(Object.keys(positions).length, "position");
      showNotes(model.name, `${book} holds ${count}${date ? ` from ${day(date)}` : ""}.`, notes);
      lastFiles.set(`${model.name}/${book}`, [file, options]);
      result.replaceChildren();
      location.hash = address(model.name, "books", book);
      dispatchEvent(new Event("written"));
    } catch (problem) {
      if (problem.status === undefined) throw problem;
      const refusal = notice("bad", "The positions were not taken.", problem.message);
      result.replaceChildren(
        settled(options, settle) ?? "",
        problem.option ? question(problem, settle) : refusal,
      );
    }
  }

  const again = h("p", { hidden: !file }, h("button", "Send the file again"));
  const pattern = "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}";
  const benchmarks = () => [...model.books, ...model.symbols];
  const form = h(
    "form.stack",
    { onsubmit: (event) => (event.preventDefault(), file && send()) },
    h(
      "div.fields",
      field(
        "Book",
        h("input", { name: "book", value: name ?? "main", required: true, pattern }),
        "Another name starts another book.",
      ),
      field(
        "Held from",
        h("input", { name: "date", type: "date" }),
        "By default the file's date. An earlier one gives a record at once.",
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
    ),
    again,
  );
  const details = h("details", { open: !name }, h("summary", "Name, date and benchmark"), form);
  const zone = h(
    name ? "label.drop.slim" : "label.drop",
    input,
    h("strong", "Drop a file of positions here, or choose one"),
    !name &&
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
    element: name
      ? h("div.restate.no-print", zone, details, result)
      : h("section.card.upload", introduction, zone, result, details),
    onfiles: ({ detail }) => take(detail),
  };
}
