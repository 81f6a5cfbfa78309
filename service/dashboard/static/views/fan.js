// Where one series may go from here, and its simulated paths as a file.

import { open, readDay } from "../api.js";
import { h } from "../dom.js";
import { counted, decimal, percent, periodOf, signedMove, unitOf } from "../format.js";
import { colour } from "../theme.js";
import { chart, curve } from "../widgets/chart.js";
import { saveFetched } from "../widgets/download.js";
import { field } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";

const HORIZONS = {
  day: [1, 2, 3, 5, 10, 15, 21],
  week: [1, 2, 3, 4, 8, 13],
  month: [1, 2, 3, 6, 9, 12],
};
// The service works out each horizon for the whole model, which takes seconds if that is wide.
const WIDE = 1000;
const BANDS = [
  ["50%", "25%", "75%"],
  ["90%", "5%", "95%"],
  ["98%", "1%", "99%"],
];
const EDGES = BANDS.flatMap(([, low, high]) => [high, low]);

/** The quantiles are the forecast's own. Those of draws would be rough in the tails. */
export function fanPanel(symbol, kind, model) {
  const period = periodOf(model);
  const all = HORIZONS[period] ?? [1, 2, 3, 4];
  const horizons = all.filter((_, place) => model.symbols.length <= WIDE || place % 3 === 0);
  if (horizons.at(-1) !== all.at(-1)) horizons.push(all.at(-1));
  const shown = (value) => signedMove(value, kind, 1);
  const fan = chart({
    name: `Forecast bands of ${symbol} over the coming ${period}s`,
    ahead: period,
    height: 320,
    lines: [...EDGES.map((edge) => curve(edge, "band-edge", 1)), curve("50%")],
    bands: () =>
      BANDS.map((_, place) => ({ series: [2 * place + 1, 2 * place + 2], fill: colour("band") })),
    // Zero stays in the middle, so that a skew shows.
    range: (_, least, most) => [-1.1, 1.1].map((side) => side * Math.max(-least, most)),
    ...(kind === "rate" ? { tick: decimal } : { scale: 100, tick: percent }),
    describe: (point) => [
      `Median ${shown(point["50%"])}`,
      ...BANDS.map(([name, low, high]) => `${name}: ${shown(point[low])} to ${shown(point[high])}`),
    ],
  });
  const paths = pathsForm(symbol, horizons.at(-1), period);
  return panel({
    title: `The coming ${period}s`,
    about: `The ${kind === "rate" ? "change" : "log return"} since this close. Each band holds its share of the outcomes on that ${period}, and may reach further on one side.`,
    body: [fan.element, paths.element],
    async load(latest) {
      const points = [pointOf(0, () => 0)];
      for (const horizon of horizons) {
        // In turn, so that the other cards and other users do not queue behind them all.
        const { series } = await readDay(latest, ["forecast"], { symbols: symbol, horizon });
        points.push(pointOf(horizon, (level) => Object.values(series)[0].quantiles[level]));
      }
      return points;
    },
    draw(points, latest) {
      fan.show(points.map((point) => ({ as_of: latest.as_of, unit: unitOf(kind), ...point })));
      paths.show(latest);
    },
  });
}

function pointOf(horizon, quantile) {
  const levels = [1, 5, 25, 50, 75, 95, 99].map((level) => [`${level}%`, quantile(level / 100)]);
  return { horizon, ...Object.fromEntries(levels) };
}

function pathsForm(symbol, horizon, period) {
  let model = null;
  const draws = h("input", { type: "number", min: 1, value: 1000, required: true });
  const result = h("div", { role: "status" });

  function onsubmit(event) {
    event.preventDefault();
    const [button, { name, as_of: date, revision }] = [event.submitter, model];
    const symbols = button.value || null;
    const query = { date, revision, horizon, symbols, draws: draws.valueAsNumber, format: "csv" };
    saveFetched(button, result, async () => {
      const response = await open("GET", ["models", name, "paths"], { query });
      const seed = response.headers.get("Sgdlm-Seed");
      // The mark tells Excel that the text is UTF-8.
      const file = new Blob(["\ufeff", await response.blob()], { type: "text/csv" });
      return [`${name}-paths-${date}-seed-${seed}.csv`, file];
    });
  }

  const element = h(
    "details.no-print",
    h("summary", "Download simulated paths"),
    h(
      "form.stack",
      { onsubmit },
      field(
        "Draws",
        draws,
        `The CSV has a row for each draw and each of ${counted(horizon, period)}.`,
      ),
      h(
        "div.actions",
        h("button", { value: symbol }, "This series"),
        h("button", { value: "" }, "All series"),
      ),
      result,
    ),
  );
  return { element, show: (latest) => (model = latest) };
}
