// Making a book of books, or changing which books one holds.

import { call } from "../api.js";
import { currencyCode } from "../codes.js";
import { fill, h } from "../dom.js";
import { counted, day } from "../format.js";
import { address } from "../routes.js";
import { checkbox, currencyInput, field, nameInput } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { refusalOf, writer } from "../writes.js";

const button = (text, onclick) => h("button.plain.link", { type: "button", onclick }, text);

/** With a `name` it changes that book, and otherwise makes one. `update(model)` lists the books. */
export function nestingForm(model, name = null) {
  const [writing, list, overlap] = [writer(model.name), h("div.books"), h("div")];
  const path = (book, ...more) => ["models", model.name, "books", book, ...more];
  const date = h("input", { type: "date", name: "date", oninput: () => (isDated = true) });
  const title = nameInput({ oninput: checkName });
  const save = h("button", name ? "Save the change" : "Make the book");
  const firstDates = new Map();
  let [isDated, now, turn, holdings] = [false, null, 0, new Map()];

  const boxes = () => [...list.querySelectorAll("input")];
  const chosen = () =>
    boxes()
      .filter((box) => box.checked)
      .map((box) => box.value);
  const heldNow = () => Object.entries(now?.stated ?? {}).filter(([, each]) => each.book);
  const refuse = (problem) => writing.element.replaceChildren(refusalOf(problem));

  function checkName() {
    const advice = "There is a book of that name. Choose another, or change it on its own page.";
    title.setCustomValidity(model.books.includes(title.value) ? advice : "");
  }

  /** All the books that one holds, at any depth. */
  const inside = (book) => (holdings.get(book) ?? []).flatMap((each) => [each, ...inside(each)]);

  /** Each fund once, and no book that would then hold itself. */
  function chooseAll() {
    const free = model.books.filter((book) => book !== name && !inside(book).includes(name));
    const within = new Set(free.flatMap(inside));
    return tick((book) => free.includes(book) && !within.has(book));
  }

  function warnOfOverlap(books) {
    const reached = books.flatMap((book) => [book, ...new Set(inside(book))]);
    const twice = [...new Set(reached.filter((book, at) => reached.indexOf(book) < at))];
    const cause = "Another of the chosen books holds it too.";
    fill(
      overlap,
      twice.length > 0 && notice("warn", `${twice.join(", ")} would count twice.`, cause),
    );
  }

  async function firstDate(book) {
    if (!firstDates.has(book)) {
      const { statements } = await call("GET", path(book, "statements"));
      firstDates.set(book, statements.at(-1).date ?? model.first_close);
    }
    return firstDates.get(book);
  }

  /** Offer the first close on which all are held. Later holdings would outdate an earlier one. */
  async function chose() {
    const [mine, books] = [++turn, chosen()];
    boxes().forEach((box, at) =>
      box.setCustomValidity(at || books.length ? "" : "Choose at least one book."),
    );
    warnOfOverlap(books);
    save.disabled = true;
    try {
      const firsts = await Promise.all(books.map(firstDate));
      const latest = [...firsts, now?.date].filter(Boolean).toSorted().at(-1);
      if (mine === turn && !isDated) date.value = latest ?? "";
    } catch (problem) {
      refuse(problem);
    } finally {
      if (mine === turn) save.disabled = false;
    }
  }

  function tick(isChosen) {
    for (const box of boxes()) box.checked = isChosen(box.value);
    return chose();
  }

  async function ontoggle() {
    if (!element.open) return;
    firstDates.clear();
    writing.element.replaceChildren();
    isDated = false;
    title.value = model.books.includes("firm") ? "" : "firm";
    checkName();
    // Until it is known what the books hold, saving could drop or double some of it unannounced.
    whole.disabled = true;
    try {
      const { books } = await call("GET", ["models", model.name, "overview"]);
      holdings = new Map(Object.entries(books).map(([book, row]) => [book, row.holds]));
      now = name && (await call("GET", path(name)));
    } catch (problem) {
      return refuse(problem);
    }
    whole.disabled = false;
    if (!now) return chose();
    form.elements.currency.value = now.currency ?? "";
    const held = new Set(heldNow().map(([, each]) => each.book));
    return tick((book) => held.has(book));
  }

  /** A book that is held already keeps its position's name, its quantity and its tags. */
  function positionsIn(book) {
    const kept = heldNow().filter(([, each]) => each.book === book);
    const again = kept.map(([key, { quantity, tags }]) => [key, { book, quantity, tags }]);
    return again.length ? again : [[book, { book }]];
  }

  function lost(book) {
    if (!now) return null;
    const hasOwn = Object.values(now.stated).some((each) => !each.book) || now.cash !== 0;
    return hasOwn && `From that close on, ${book} no longer holds its own positions and cash.`;
  }

  async function onsubmit(event) {
    event.preventDefault();
    const book = name ?? title.value;
    const held = counted(chosen().length, "book");
    const receipt = await writing.write({
      method: "PUT",
      path: ["books", book],
      json: {
        positions: Object.fromEntries(chosen().flatMap(positionsIn)),
        date: date.value || undefined,
        currency: currencyCode(form.elements.currency.value) ?? undefined,
      },
      title: `Let ${book} hold ${held}?`,
      action: "Go on",
      deletes: lost(book),
      done: ({ date: since }) => `${book} holds ${held}${since ? ` from ${day(since)}` : ""}.`,
      book,
    });
    if (!receipt) return;
    element.open = false;
    location.hash = address(model.name, "books", book);
  }

  const whole = h(
    "fieldset.stack.nesting",
    { disabled: true },
    h(
      "fieldset.held",
      { onchange: chose },
      h("legend", "The books that it holds"),
      list,
      h(
        "p.actions",
        button("Choose all", chooseAll),
        button("Choose none", () => tick(() => false)),
      ),
    ),
    overlap,
    h(
      "div.fields",
      !name && field("Its name", title),
      field("Its currency", currencyInput(), "By default the model's."),
      field(
        "Holds them from",
        date,
        name
          ? "An earlier close restates its past. For a change that happens now, give the last close."
          : "The first close on which all of them are held, so that it has a past.",
      ),
    ),
    h("div.actions", save),
  );
  const form = h("form", { onsubmit }, whole);
  const summary = h("summary", name ? "Change the books that it holds" : "Make a book of books");
  const element = h("details.writes.no-print", { ontoggle }, summary, form, writing.element);

  function update(latest) {
    model = latest;
    checkName();
    const [books, before] = [model.books.filter((book) => book !== name), new Set(chosen())];
    if (
      books.join() ===
      boxes()
        .map((box) => box.value)
        .join()
    )
      return;
    fill(
      list,
      books.map((value) => checkbox("books", value, { value })),
    );
    if (element.open) tick((book) => before.has(book));
  }
  return { element, update };
}
