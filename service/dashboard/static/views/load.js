// The last step of an upload: naming the model, and sending it the file.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { counted } from "../format.js";
import { address } from "../routes.js";
import { checkbox, currencyInput, field } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { symbolPicker } from "../widgets/picker.js";
import { showReceipt } from "./receipts.js";

const LIKELY_BENCHMARK = /^(\^(?!VIX|TNX|IRX).+|SPX|SPY|SP500|INDEX)$/i;
const LONGEST_WAIT_SECONDS = 3600;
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
  let newcomers = model ? unknownTo(model, symbols) : [];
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

  async function onsubmit(event) {
    event.preventDefault();
    const given = Object.fromEntries(new FormData(form));
    const { name = into, benchmark, calendar, currency, adjusted, backfill } = given;
    fill(failure);
    [button.disabled, button.textContent] = [true, "Sending…"];
    try {
      if (!into && created !== name) {
        const json = {
          name,
          symbols: symbols.toSorted(),
          benchmark: benchmark || null,
          calendar: calendar || null,
          currency: currency.toUpperCase() || null,
        };
        await call("POST", ["models"], { json });
        created = name;
      }
      if (newcomers.length) {
        await call("PATCH", ["models", name, "symbols"], { json: { add: newcomers } });
        newcomers = [];
      }
      await send(name, file, { ...options, adjusted, backfill });
      if (form.isConnected) location.hash = address(name);
    } catch (problem) {
      if (created === name && !problem.isPassing) {
        await call("DELETE", ["models", name]).then(
          () => (created = null),
          () => {},
        );
      }
      fill(
        failure,
        notice(
          "bad",
          problem.isPassing ? "Please try again." : "Nothing was loaded.",
          problem.message,
        ),
      );
      [button.disabled, button.textContent] = [false, label];
    }
  }

  const form = h(
    "form.stack",
    { onsubmit },
    !into && fields(file, symbols, taken),
    h("div", choices(preview, into, newcomers)),
    failure,
    h("p", button),
  );
  return form;
}

/** Letter case, an alias or a symbol that was removed makes no new series. */
function unknownTo({ symbols, removed, series }, names) {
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
    newcomers.length > 0 &&
      checkbox("add", `Add the new series ${shown}${more} to the model`, { required: true }),
  ];
}

/** Returns once the file is stored. The answer comes when it is processed, with its warnings. */
async function send(name, file, options) {
  async function stored() {
    const { closes, state } = await call("GET", ["models", name]);
    return [closes, state === "replaying"].join();
  }
  const before = await stored();
  const query = { ...options, wait: LONGEST_WAIT_SECONDS };
  const answer = call("POST", ["models", name, "history"], { file, query }).then((receipt) => {
    showReceipt(name, receipt);
    return true;
  });
  const pause = () => new Promise((resolve) => setTimeout(resolve, CHECK_MS, false));
  while (!(await Promise.race([answer, pause()])) && (await stored()) === before);
}

function fields(file, symbols, taken) {
  const option = (value, text, selected) => h("option", { value, selected }, text);
  const likely = symbols.find((symbol) => LIKELY_BENCHMARK.test(symbol));
  const name = h("input", {
    name: "name",
    value: freeName(file.name, taken),
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}",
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
