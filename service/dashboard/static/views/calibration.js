// How true the model's past forecasts have been.

import { readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, decimal, percent, periodOf } from "../format.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";

const CHECKS = [
  ["Inside the 95% band", "95%", (figures) => percent(figures.coverage_95, 1)],
  ["Inside the 99% band", "99%", (figures) => percent(figures.coverage_99, 1)],
  ["Losses beyond 99% value at risk", "1%", (figures) => percent(figures.breaches_99, 1)],
  ["Actual ÷ forecast volatility", "1", (figures) => decimal(Math.sqrt(figures.variance_ratio))],
];

export function calibrationPanel() {
  const body = h("div");
  return panel({
    title: "Calibration",
    about: "Each close's forecasts, against the moves that followed.",
    body,
    load: (model) => readDay(model, ["calibration"]),
    draw({ all, recent }, model) {
      if (!all.days) return fill(body, h("p.empty", "No forecast has been put to the test yet."));
      const span = (title, figures) => ({
        title,
        unit: counted(figures.days, periodOf(model)),
        cell: ([, , show]) => show(figures),
      });
      const columns = [
        { title: "Over all series", style: "text", cell: ([name]) => name },
        { title: "Ideal", style: "faint", cell: ([, ideal]) => ideal },
        ...(recent.days < all.days ? [span("Recent", recent)] : []),
        span("All", all),
      ];
      fill(body, table(columns, CHECKS));
    },
  });
}
