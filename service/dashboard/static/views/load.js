// The last step of an upload: naming the model, and sending it the file.

import { call } from "../api.js";
import { fill, h } from "../dom.js";
import { counted } from "../format.js";
import { address } from "../routes.js";
import { notice } from "../widgets/notice.js";
import { showReceipt } from "./receipts.js";

const LIKELY_BENCHMARK = /^(\^(?!VIX|TNX|IRX).+|SPX|SPY|SP500|INDEX)$/i;
const LONGEST_WAIT_SECONDS = 3600;
const CHECK_MS = 400;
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

export function loadForm({ file, options, preview: { symbols, days }, into, taken }) {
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
    const { name = into, benchmark, calendar } = Object.fromEntries(new FormData(form));
    fill(failure);
    [button.disabled, button.textContent] = [true, "Sending…"];
    try {
      if (!into && created !== name) {
        const json = {
          name,
          symbols: symbols.toSorted(),
          benchmark: benchmark || null,
          calendar: calendar || null,
        };
        await call("POST", ["models"], { json });
        created = name;
      }
      await send(name, file, options);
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
    failure,
    h("p", button),
  );
  return form;
}

/** Returns once the file is stored. The answer comes when it is processed, with its warnings. */
async function send(name, file, options) {
  const stored = async () => (await call("GET", ["models", name])).closes;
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
  const field = (title, control, hint) =>
    h("div", h("label.field", title, control), h("p.about", hint));
  const option = (value, text, selected) => h("option", { value, selected }, text);
  const likely = symbols.find((symbol) => LIKELY_BENCHMARK.test(symbol));
  const name = h("input", {
    name: "name",
    value: freeName(file.name, taken),
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}",
    autocapitalize: "off",
  });
  const benchmark = h(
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
