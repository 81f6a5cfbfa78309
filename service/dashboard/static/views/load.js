// The last step of an upload: naming the model, and sending it the file.

import { call } from "../api.js";
import { currencyCode } from "../codes.js";
import { h } from "../dom.js";
import { counted } from "../format.js";
import { address } from "../routes.js";
import { checkbox, currencyInput, field, nameInput } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { symbolPicker } from "../widgets/picker.js";
import { approved, commit, refusalOf } from "../writes.js";
import { showReceipt } from "./receipts.js";

const LIKELY_BENCHMARK = /^(\^(?!VIX|TNX|IRX).+|SPX|SPY|SP500|INDEX)$/i;
const LONGEST_WAIT_SECONDS = 3600;
// The form's own tick has said this.
const ON_SPLITS = /^Took the prices as /;
const CHECK_MS = 400;
const [MOST_NAMED, MOST_LISTED] = [8, 500];
const EXCHANGES = {
  XNYS: "New York",
  XTSE: "Toronto",
  XLON: "London",
  XETR: "Frankfurt",
  XPAR: "Paris",
  XAMS: "Amsterdam",
  XSWX: "Zurich",
  XTKS: "Tokyo",
  XHKG: "Hong Kong",
  XSHG: "Shanghai",
  XBOM: "Mumbai",
  XASX: "Sydney",
};

export function loadForm({ file, options, preview, model, taken }) {
  const [{ symbols, days }, into] = [preview, model?.name];
  const newcomers = model ? unknownTo(model, symbols) : [];
  if (!into && symbols.length < 2) {
    return notice(
      "warn",
      "A model needs at least two series.",
      "Put each series' file in one zip file, and drop that.",
    );
  }
  // After an outage in mid-upload the model exists already, and only the file is sent again.
  let created = null;
  const failure = h("div", { role: "alert" });
  const label = into ? `Add to ${into}` : `Create the model and load ${counted(days, "day")}`;
  const button = h("button.primary", label);

  /** `answers` settle what the model asked about this file, such as prices that disagree. */
  async function submit(answers = {}) {
    const given = Object.fromEntries(new FormData(form));
    const { name = into, benchmark, calendar, currency, adjusted, backfill, add } = given;
    const new_symbols = newcomers.length ? (add ? "add" : "skip") : null;
    const request = {
      method: "POST",
      path: ["history"],
      file,
      query: { ...options, adjusted, backfill, new_symbols, ...answers },
      title: `Load ${file.name} into ${name}?`,
      action: "Load it",
      done: loaded,
      notes: ({ notes }) =>
        notes.filter((note) => !preview.notes.includes(note) && !ON_SPLITS.test(note)),
    };
    failure.replaceChildren();
    [button.disabled, button.textContent] = [true, "Sending…"];
    try {
      if (!into && created !== name) {
        const json = {
          name,
          symbols: symbols.toSorted(),
          benchmark: benchmark || null,
          calendar: calendar || null,
          currency: currencyCode(currency),
        };
        await call("POST", ["models"], { json });
        created = name;
      }
      if (into && !(await approved(name, request))) return;
      await send(name, request);
      if (form.isConnected) location.hash = address(name);
    } catch (problem) {
      if (created === name && !problem.isPassing) {
        await call("DELETE", ["models", name]).then(
          () => (created = null),
          () => {},
        );
      }
      const settle = (answer) => submit({ ...answers, ...answer });
      failure.replaceChildren(refusalOf(problem, settle, "Nothing was loaded."));
    } finally {
      [button.disabled, button.textContent] = [false, label];
    }
  }

  const form = h(
    "form.stack",
    { onsubmit: (event) => (event.preventDefault(), submit()) },
    !into && fields(file, symbols, taken),
    h("div", choices(preview, into, newcomers)),
    failure,
    h("p", button),
  );
  return form;
}

/** Letter case, an alias or a symbol that was removed makes no new series. */
export function unknownTo({ symbols, removed, series }, names) {
  const aliases = Object.values(series).flatMap(({ aliases = [] }) => aliases);
  const known = new Set([...symbols, ...removed, ...aliases].map((name) => name.toLowerCase()));
  return names.filter((name) => !known.has(name.toLowerCase()));
}

function choices({ symbols, series, adjusted }, into, newcomers) {
  const shown = newcomers.slice(0, MOST_NAMED).join(", ");
  const more = newcomers.length > MOST_NAMED ? ` and ${newcomers.length - MOST_NAMED} more` : "";
  const mayHideSplits = adjusted === null && symbols.some((each) => series[each]?.kind !== "rate");
  return [
    mayHideSplits &&
      checkbox("adjusted", "The prices are adjusted for splits, so every move in them is real"),
    into && checkbox("backfill", "Fill in earlier prices that the model lacks", { checked: true }),
    newcomers.length > 0 && checkbox("add", `Add the new series ${shown}${more} to the model`),
    newcomers.length > 0 && h("p.about", "Without that tick, the new series are left out."),
  ];
}

function loaded({ stored, filled, changes: { prices_replaced: replaced } }) {
  const parts = [
    stored && `Added ${counted(stored, "close")}.`,
    filled && `Filled in ${counted(filled, "earlier price")}.`,
    replaced && `Replaced ${counted(replaced, "price")}.`,
  ];
  return parts.filter(Boolean).join(" ") || "The file had no new closes.";
}

/** Returns once the file is stored. The answer comes when it is processed, with its warnings. */
async function send(name, request) {
  async function stored() {
    const { closes, state } = await call("GET", ["models", name]);
    return [closes, state === "replaying"].join();
  }
  const before = await stored();
  const answer = commit(name, request, LONGEST_WAIT_SECONDS);
  const pause = () => new Promise((resolve) => setTimeout(resolve, CHECK_MS, false));
  while (!(await Promise.race([answer, pause()])) && (await stored()) === before);
  // The form is left now, and it may have been another write that moved the model.
  answer.catch(({ message }) => {
    const title = `The load of ${request.file.name} was not confirmed.`;
    showReceipt(name, { tone: "bad", title, parts: h("p", message) });
  });
}

function fields(file, symbols, taken) {
  const option = (value, text, selected) => h("option", { value, selected }, text);
  const likely = symbols.find((symbol) => LIKELY_BENCHMARK.test(symbol));
  const name = nameInput({
    name: "name",
    value: freeName(file.name, taken),
    autocapitalize: "off",
  });
  const benchmark =
    symbols.length > MOST_LISTED
      ? symbolPicker(() => symbols, { name: "benchmark", value: likely, placeholder: "None" })
      : h(
          "select",
          { name: "benchmark" },
          option("", "None"),
          symbols.map((symbol) => option(symbol, symbol, symbol === likely)),
        );
  const calendar = h(
    "select",
    { name: "calendar" },
    option("", "None"),
    Object.entries(EXCHANGES).map(([code, city]) => option(code, `${city} (${code})`)),
  );
  return h(
    "div.fields",
    field("Name", name, "Letters, digits, dots and dashes."),
    field("Benchmark", benchmark, "A market index. Portfolios do not hold it."),
    field("Exchange calendar", calendar, "For warnings of skipped days."),
    field(
      "Base currency",
      currencyInput(),
      "Of its books and portfolios, if prices are in several.",
    ),
  );
}

function freeName(fileName, taken) {
  const stem =
    fileName
      .split(".")[0]
      .toLowerCase()
      .match(/[a-z0-9]+/g)
      ?.join("-")
      .slice(0, 40) ?? "prices";
  let name = stem;
  for (let copy = 2; taken.includes(name); copy++) name = `${stem}-${copy}`;
  return name;
}
