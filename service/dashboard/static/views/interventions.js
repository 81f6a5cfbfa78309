// The interventions to come, and how the past ones turned out against the forecast without them.

import { call, readDay } from "../api.js";
import { fill, h } from "../dom.js";
import {
  counted,
  day,
  decimal,
  exactPercent,
  isoDate,
  move,
  parseDate,
  signed,
  signedMove,
  whole,
} from "../format.js";
import { symbolLink } from "../routes.js";
import { tag, tiles } from "../widgets/figures.js";
import { fileZone } from "../widgets/form.js";
import { notice } from "../widgets/notice.js";
import { panel } from "../widgets/panel.js";
import { symbolTable } from "../widgets/table.js";
import { writer } from "../writes.js";
import { EVERY_SERIES, interventionForm, kindOf } from "./intervention-form.js";

const [MOST_LISTED, MOST_NAMED, MOST_IN_NOTICE, PAGE_ROWS] = [5000, 4, 4, 10];
const STATUSES = {
  pending: ["info", "Waiting", "The model has not taken it yet."],
  unused: ["muted", "Unused", "None of its series has had a return since, or is in the model."],
};

function dayAfter(iso) {
  const date = parseDate(iso);
  date.setDate(date.getDate() + 1);
  return isoDate(date);
}

const entriesOf = ({ interventions }) =>
  Object.entries(interventions)
    .map(([name, entry]) => ({ name, ...entry }))
    .toSorted((a, b) => a.date.localeCompare(b.date));

function effectOf({ symbols, volatility, mean, forget }, model) {
  const parts = [
    volatility !== 1 && `volatility ×${Number(volatility.toPrecision(4))}`,
    mean !== 0 && `mean ${signedMove(mean, kindOf(symbols, model))}`,
    forget !== 0 && `forget ${exactPercent(forget)}`,
  ];
  return parts.filter(Boolean).join(", ") || "no effect";
}

/** For a symbol's page, where it explains a raised forecast. It is null if none is to come. */
export async function comingNotice(symbol, model) {
  const query = { symbols: symbol, start: dayAfter(model.as_of), limit: MOST_IN_NOTICE };
  const answer = await readDay(model, ["interventions"], query);
  const item = (entry) =>
    h(
      "li",
      `${day(entry.date, { weekday: true })}: ${effectOf({ ...entry, symbols: [symbol] }, model)}.`,
      h("span.faint", ` ${entry.note ?? entry.name}`),
    );
  const title = `${counted(answer.total, "intervention")} to come.`;
  const text = "Each is in every forecast whose horizon includes its day.";
  return answer.total ? notice("info", title, text, h("ul", entriesOf(answer).map(item))) : null;
}

function named(symbols, model) {
  if (symbols[0] === EVERY_SERIES) return "All series";
  const rest = symbols.length - MOST_NAMED;
  return [
    symbols.slice(0, MOST_NAMED).map((each, at) => [at > 0 && ", ", symbolLink(model, each)]),
    rest > 0 && ` and ${whole(rest)} more`,
  ];
}

const surprise = (row, suffix) =>
  row.move == null ? null : (row.move - row[`mean${suffix}`]) / row[`volatility${suffix}`];

function scoresOf({ outcomes, days, gain, gain_standard_error: error, ...ratios }) {
  const ratio = (name) => decimal(Math.sqrt(ratios[name]));
  const margin = error == null ? "" : ` ± ${decimal(error)}`;
  return tiles([
    ["Moves", whole(outcomes), `on ${counted(days, "day")}`],
    ["Actual ÷ forecast volatility", ratio("variance_ratio"), "It should be near 1"],
    ["The same without them", ratio("variance_ratio_without")],
    ["Gain", `${signed(gain)}${margin}`, "Above 0, they made the moves likelier"],
  ]);
}

function lossOf({ symbols, date }) {
  const some = symbols.length > 1 ? `all its ${whole(symbols.length)} series` : symbols[0];
  const whose = symbols[0] === EVERY_SERIES ? "all series" : some;
  return `The forecasts of ${whose} for ${day(date)} will be made without it.`;
}

const cutShort = ({ interventions, total }) =>
  total > MOST_LISTED &&
  `These are the nearest ${whole(Object.keys(interventions).length)} of ${whole(total)}.`;

const rowOf = (entry, outcome) => ({
  entry,
  date: entry.date,
  symbol: entry.symbols.join(" "),
  symbols: outcome ? [outcome.symbol] : entry.symbols,
  words: [entry.name, entry.note ?? ""],
  ...outcome,
});

const compared = (title, value, text) => ({
  title,
  unit: "with it (without)",
  style: "titled",
  value: (row) => value(row, ""),
  saved: { [title]: (row) => value(row, ""), [`${title} without`]: (r) => value(r, "_without") },
  cell: (row) =>
    row.move != null && [
      text(value(row, ""), row),
      h("span.faint", ` (${text(value(row, "_without"), row)})`),
    ],
});

/** Two panels. `symbol` is that of the series whose page led here, if any. */
export function interventionPanels(symbol, model) {
  const known = { coming: [], past: [] };
  // A row that looks the same is not redrawn, so its own copy may be old.
  const find = (name) => [...known.coming, ...known.past].find((each) => each.name === name);
  const [writing, form] = [writer(model.name), interventionForm(symbol, model, find)];
  const list = (query) =>
    call("GET", ["models", model.name, "interventions"], {
      query: { ...query, limit: MOST_LISTED },
    });

  const remove = (name) =>
    writing.write({
      method: "DELETE",
      path: ["interventions", name],
      title: `Delete the intervention ${name}?`,
      action: "Delete it",
      deletes: lossOf(find(name)),
      done: `The intervention ${name} was deleted.`,
    });
  const upload = (file) =>
    writing.write({
      method: "POST",
      path: ["interventions"],
      file,
      title: `Take the calendar in ${file.name}?`,
      action: "Take it",
      done: `${file.name} was read.`,
    });
  const actions = { Change: (name) => form.edit(find(name)), Delete: remove };
  const controls = {
    title: h("span.unseen", "Actions"),
    style: "writes graphic control",
    cell: ({ entry: { name } }) =>
      h(
        "div.controls",
        Object.entries(actions).map(([label, act]) =>
          h(
            "button",
            { type: "button", "aria-label": `${label} ${name}`, onclick: () => act(name) },
            label,
          ),
        ),
      ),
  };
  const date = { title: "Date", style: "text", value: (r) => r.date, cell: (r) => day(r.date) };
  const series = {
    title: "Series",
    style: "text",
    value: (row) => row.symbol,
    cell: (row) => named(row.symbols, model),
  };
  const effect = {
    title: "Intervention",
    style: "text",
    saved: Object.fromEntries(
      ["name", "volatility", "mean", "forget", "note"].map((key) => [key, (row) => row.entry[key]]),
    ),
    cell: ({ entry }) => [
      effectOf(entry, model),
      " ",
      STATUSES[entry.status] && tag(...STATUSES[entry.status]),
      h("p.about", [entry.name, entry.note].filter(Boolean).join(": ")),
    ],
  };
  const kind = (row) => kindOf(row.symbols, model);
  const coming = symbolTable([date, series, effect, controls], "Date", PAGE_ROWS);
  const past = symbolTable(
    [
      series,
      date,
      effect,
      {
        title: "Move",
        style: "titled",
        bySize: true,
        value: (row) => row.move ?? null,
        cell: (row) => signedMove(row.move, kind(row)),
      },
      compared(
        "Forecast volatility",
        (row, suffix) => row[`volatility${suffix}`] ?? null,
        (value, row) => move(value, kind(row)),
      ),
      { ...compared("Surprise", surprise, (value) => signed(value, 1)), bySize: true },
      { title: "Gain", style: "titled", value: (r) => r.gain ?? null, cell: (r) => signed(r.gain) },
      controls,
    ],
    "Date",
    PAGE_ROWS,
  );
  const [ahead, behind, scores] = [h("p.empty"), h("p.empty"), h("div")];
  const zone = fileZone(
    "Drop a calendar here, or choose one",
    "A row for each piece of news, with the columns date and symbol, and any of volatility, mean, forget and note.",
    upload,
  );

  return [
    panel({
      title: "Coming interventions",
      about:
        "Tell the model of a day that will be unusual, such as a company's results. Forecasts, books and portfolios then allow for it.",
      controls: coming.search,
      ahead: h("div.content.adding", form.element, zone, writing.element),
      body: [h("div.stacked", coming.element), ahead],
      load(latest) {
        form.update((model = latest));
        return list({ start: model.as_of && dayAfter(model.as_of) });
      },
      draw(answer) {
        known.coming = entriesOf(answer);
        coming.show(known.coming.map((entry) => rowOf(entry)));
        coming.element.hidden = coming.search.hidden = !answer.total;
        fill(ahead, answer.total ? cutShort(answer) : "None is to come.");
      },
    }),
    panel({
      title: "Past interventions",
      about:
        "Each move beside the forecasts with and without that day's interventions. A surprise is the forecast's error in standard deviations.",
      controls: past.search,
      body: [scores, h("div.stacked", past.element), behind],
      load: ({ as_of: end }) => end && list({ end }),
      draw(answer) {
        known.past = answer ? entriesOf(answer) : [];
        const outcomes = Map.groupBy(answer?.outcomes ?? [], ({ name }) => name);
        const rowsOf = (entry) => (outcomes.get(entry.name) ?? [null]).map((o) => rowOf(entry, o));
        past.show(known.past.flatMap(rowsOf));
        past.element.hidden = past.search.hidden = !known.past.length;
        fill(scores, answer?.scores.outcomes > 0 && scoresOf(answer.scores));
        fill(behind, known.past.length ? cutShort(answer) : "None has passed.");
      },
    }),
  ];
}
