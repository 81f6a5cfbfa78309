// A model's alerts: the rules, a form to add or edit one, and the log of what they said.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { ago, counted, day, decimal, percent, whole } from "../format.js";
import { confirmed } from "../widgets/confirm.js";
import { tag } from "../widgets/figures.js";
import { nameInput } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel, together } from "../widgets/panel.js";
import { table } from "../widgets/table.js";

// Alerts fire and are delivered without the model moving on, so these cards ask by themselves.
const POLL_MS = 3000;
const TEST_SECONDS = 40;

const money = (amount) => whole(Math.round(amount));
const hours = (count) => counted(Math.round(count * 10) / 10, "hour");

// `limit` labels the field for `above`, which is typed in units of `scale`.
const KINDS = {
  "value-at-risk": {
    title: "Value at risk",
    book: true,
    limit: "Limit, in the book's currency",
    show: money,
  },
  "tracking-error": {
    title: "Tracking error",
    book: true,
    limit: "Limit, in % a year",
    scale: 0.01,
    show: percent,
  },
  limit: { title: "A breached limit", book: true, show: (count) => `${count} breached` },
  breach: { title: "A loss beyond the value at risk", book: true, show: money },
  stress: { title: "Market stress", limit: "Stress index", usual: "High level", show: decimal },
  "late-close": { title: "A late close", limit: "Hours late", usual: "6 hours", show: hours },
  anomaly: { title: "A suspect price", show: whole },
  failure: { title: "A failed model" },
  report: { title: "The daily report", book: true, everyBook: true },
};
const STATES = {
  ok: ["good", "OK"],
  firing: ["bad", "Firing"],
  unchecked: ["warn", "Not checked"],
  waiting: ["muted", "Not yet checked"],
  recovered: ["good", "Recovered"],
  notice: ["info", "Notice"],
  test: ["muted", "Test"],
};
const DELIVERIES = { delivered: "good", pending: "warn", failed: "bad" };

// A limit that has met no close yet may be passed already, so it must not look green.
const WITH_FIGURE = ["value-at-risk", "tracking-error", "limit", "stress"];
const stateOf = ({ when, state, date }) =>
  WITH_FIGURE.includes(when) && !date ? "waiting" : state;

const stateCell = (rule) => [
  tag(...STATES[stateOf(rule)]),
  rule.state === "unchecked" && h("p.about", rule.reason),
];

function holdNotice({ name, state, paused_until }) {
  if (state === "disabled")
    return notice(
      "bad",
      `Nothing is sent to ${name}.`,
      "It has asked for no more messages. A test that it takes, or a new URL, turns it on again.",
    );
  if (state !== "paused") return null;
  const until = new Date(paused_until).toLocaleTimeString();
  return notice("warn", `${name} has asked for a pause.`, `Its messages wait until ${until}.`);
}

const shown = ({ when }, value) => (value == null ? null : KINDS[when].show?.(value));

const watched = ({ when, book }) => KINDS[when].title + (book ? ` of ${book}` : "");
const limitOf = (rule) => shown(rule, rule.above) ?? KINDS[rule.when].usual;

function summaryOf(rule) {
  const limit = limitOf(rule) ? `, limit ${limitOf(rule)}` : "";
  return `${watched(rule)}${limit}. It tells ${rule.notify.join(", ")}.`;
}

export function alertsView(_, { name }) {
  const ask = (method, path, options) => call(method, ["models", name, ...path], options);
  const reload = () => [rules, log].forEach((each) => each.reload());
  const [rules, log] = [rulesPanel(ask, reload), logPanel(ask)];
  const view = together("div.stack", rules, log);
  const timer = setInterval(() => {
    if (!view.element.isConnected) clearInterval(timer);
    else if (!document.hidden) reload();
  }, POLL_MS);
  return view;
}

function rulesPanel(ask, reload) {
  const [list, outcome] = [h("div.stacked"), h("div", { role: "status" })];
  const adding = h("div.writes");
  let [books, booksOf, editor] = [{}, null, null];

  /** Runs `action`, which may return a notice, and shows that or the refusal. */
  async function act(button, action) {
    button.disabled = true;
    try {
      fill(outcome, await action());
    } catch (problem) {
      if (problem.status === undefined) throw problem;
      fill(outcome, notice("bad", "That did not work.", problem.message));
    } finally {
      button.disabled = false;
      reload();
    }
  }

  async function test({ name }) {
    const query = { wait: TEST_SECONDS };
    const entry = await ask("POST", ["alerts", name, "test"], { query });
    const missed = entry.deliveries.filter(({ status }) => status !== "delivered");
    const causes = missed.map(
      ({ destination, error }) => `${destination}: ${error ?? "No worker has sent it yet."} `,
    );
    return missed.length
      ? notice("bad", `The test of ${name} did not reach everyone.`, causes)
      : notice("good", `The test of ${name} was delivered.`);
  }

  async function remove(rule) {
    const question = { title: `Delete the alert ${rule.name}?`, content: summaryOf(rule) };
    if (await confirmed({ ...question, action: "Delete", danger: true }))
      await ask("DELETE", ["alerts", rule.name]);
  }

  async function save(name, json, isEdit) {
    const old = !isEdit && (await ask("GET", ["alerts"])).alerts.find((each) => each.name === name);
    const question = old && {
      title: `There is already an alert ${name}`,
      content: [`Now: ${summaryOf(old)}`, `Yours: ${summaryOf(json)}`],
    };
    if (old && !(await confirmed({ ...question, action: "Replace it", danger: true }))) return null;
    await ask("PUT", ["alerts", name], { json });
    editor.close();
    return notice("good", `The alert ${name} is saved.`, "Press Test to see that it arrives.");
  }

  // A row that looks the same is not redrawn, so its own copy of the rule may be old.
  const edit = async ({ name }) => editor.open(await ask("GET", ["alerts", name]));
  const button = (label, rule, action) =>
    h(
      "button",
      {
        type: "button",
        "aria-label": `${label} ${rule.name}`,
        onclick: ({ target }) => act(target, () => action(rule)),
      },
      label,
    );
  const columns = [
    { title: "Alert", style: "text", cell: (rule) => rule.name },
    { title: "Watches", style: "text titled", cell: watched },
    {
      title: "Limit",
      style: "titled",
      value: (rule) => rule.above,
      cell: (rule) => limitOf(rule) ?? "–",
    },
    {
      title: "Last seen",
      style: "titled",
      value: (rule) => rule.value,
      cell: (rule) =>
        h("span", { title: rule.date && day(rule.date) }, shown(rule, rule.value) ?? "–"),
    },
    {
      title: "State",
      style: "text titled",
      saved: { State: (rule) => STATES[stateOf(rule)][1], Reason: (rule) => rule.reason },
      cell: stateCell,
    },
    { title: "Tells", style: "text titled", cell: (rule) => rule.notify.join(", ") },
    {
      title: h("span.unseen", "Actions"),
      style: "writes",
      saved: {},
      cell: (rule) =>
        h(
          "div.controls",
          button("Test", rule, test),
          editor && button("Edit", rule, edit),
          button("Delete", rule, remove),
        ),
    },
  ];

  return panel({
    title: "Alerts",
    about:
      "Checked at each new close. You hear once when a limit is passed, and once when it recovers.",
    body: [list, outcome, adding],
    async load(model) {
      if (model !== booksOf) [{ books }, booksOf] = [await ask("GET", ["books"]), model];
      return ask("GET", ["alerts"]);
    },
    draw({ alerts, destinations }) {
      const saving = (submit, ...rule) => act(submit, () => save(...rule));
      const choices = JSON.stringify([destinations.map(({ name }) => name), Object.keys(books)]);
      if (!destinations.length) fill(adding, nowhere());
      else if (editor?.choices !== choices) {
        editor = { choices, ...form(destinations, Object.keys(books), saving) };
        adding.replaceChildren(editor.element);
      }
      const isBusy = list.querySelector("button:disabled");
      const rules = alerts.length ? table(columns, alerts) : h("p.empty", "No alerts yet.");
      if (!isBusy) fill(list, destinations.map(holdNotice), rules);
    },
  });
}

const nowhere = () =>
  notice("info", "There is nowhere to send an alert yet.", [
    "Whoever runs the service names webhooks, chats and e-mail addresses in ",
    h("code", "SGDLM_NOTIFY"),
    ".",
  ]);

/** `open(rule)` fills it in with a rule to edit, and `close()` blanks it for a new one. */
function form(destinations, books, save) {
  let edited = null;
  const name = nameInput();
  const [when, book] = [h("select", { onchange: adapt }), h("select")];
  const [above, label] = [h("input", { type: "number", step: "any" }), h("span")];
  const [bookField, limitField] = [h("label.field", "Book", book), h("label.field", label, above)];
  const boxes = destinations.map((each) => h("input", { type: "checkbox", value: each.name }));
  const box = (input, at) => h("label.check", input, `${input.value} (${destinations[at].kind})`);
  const told = () => boxes.filter((each) => each.checked).map((each) => each.value);
  const check = () => boxes[0].setCustomValidity(told().length ? "" : "Tick whom to tell.");
  const title = h("summary");

  function adapt() {
    const kind = KINDS[when.value];
    // An edited rule's book may be gone, and must not silently become another.
    const names = new Set([...books, ...(edited?.book ? [edited.book] : [])]);
    fill(
      book,
      kind.everyBook && h("option", { value: "" }, "All books"),
      [...names].map((each) => h("option", each)),
    );
    [bookField.hidden, limitField.hidden] = [!kind.book, !kind.limit];
    [above.required, above.value] = [Boolean(kind.limit && !kind.usual), ""];
    above.min = when.value === "stress" ? "" : 0;
    [label.textContent, above.placeholder] = [kind.limit, kind.usual ?? ""];
  }

  function show(rule) {
    edited = rule;
    const usable = Object.entries(KINDS).filter(
      ([key, kind]) => books.length || !kind.book || kind.everyBook || key === rule?.when,
    );
    when.replaceChildren(...usable.map(([value, kind]) => h("option", { value }, kind.title)));
    title.textContent = rule ? `Edit ${rule.name}` : "Add an alert";
    [name.value, name.readOnly, element.open] = [rule?.name ?? "", Boolean(rule), Boolean(rule)];
    for (const each of boxes)
      each.checked = rule ? rule.notify.includes(each.value) : boxes.length === 1;
    if (rule) when.value = rule.when;
    adapt();
    check();
    if (!rule) return;
    book.value = rule.book ?? "";
    if (rule.above != null)
      above.value = Number((rule.above / (KINDS[rule.when].scale ?? 1)).toPrecision(15));
    when.focus();
  }

  function onsubmit(event) {
    event.preventDefault();
    const kind = KINDS[when.value];
    const rule = {
      when: when.value,
      book: (kind.book && book.value) || null,
      above: above.value ? Number((above.value * (kind.scale ?? 1)).toPrecision(15)) : null,
      notify: told(),
    };
    save(event.submitter, name.value, rule, Boolean(edited));
  }

  const close = () => show(null);
  const fields = [h("label.field", "Name", name), h("label.field", "Watch", when)];
  const element = h(
    "details",
    title,
    h(
      "form.stack",
      { onsubmit, onchange: check },
      h("div.fields", fields, bookField, limitField),
      h("div.controls", { role: "group", "aria-label": "Tell" }, "Tell", boxes.map(box)),
      h(
        "div.actions",
        h("button.primary", "Save"),
        h("button", { type: "button", onclick: close }, "Cancel"),
      ),
    ),
  );
  close();
  return { element, open: show, close };
}

function logPanel(ask) {
  const body = h("div.stacked");
  const delivery = ({ destination, status, partial, attempts, error }) =>
    h(
      "p",
      tag(DELIVERIES[status], `${destination}: ${status}${partial ? " in part" : ""}`),
      error && h("span.about", ` ${error} (${counted(attempts, "attempt")})`),
    );
  const moment = (iso) =>
    h(
      "span",
      { title: new Date(iso).toLocaleString() },
      ago(new Date(iso)).replaceAll(" ", "\u00a0"),
    );
  const columns = [
    {
      title: "Alert",
      style: "text",
      saved: { Alert: (entry) => entry.alert, Time: (entry) => entry.fired_at },
      cell: (entry) => [entry.alert, h("div.about", moment(entry.fired_at))],
    },
    { title: "State", style: "text", cell: (entry) => tag(...STATES[entry.state]) },
    {
      title: "Message",
      style: "text",
      cell: (entry) => entry.message.split("\n").map((line) => h("p", line)),
    },
    { title: "Delivery", style: "text", cell: (entry) => entry.deliveries.map(delivery) },
  ];
  return panel({
    title: "Alert log",
    about: "The last 100, newest first. What is pending is tried again for a week, for those who lack it.",
    body,
    load: () => ask("GET", ["alert-log"]),
    draw: ({ entries }) =>
      fill(body, entries.length ? table(columns, entries) : h("p.empty", "Nothing has fired.")),
  });
}
