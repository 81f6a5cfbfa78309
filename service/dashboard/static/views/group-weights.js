// What a portfolio holds of each group that it limits.

import { readDay } from "../api.js";
import { fill, h } from "../dom.js";
import { percent } from "../format.js";
import { panel } from "../widgets/panel.js";
import { table } from "../widgets/table.js";

const nameOf = ({ group, tag, value }) => value ?? (tag ? `No ${tag}` : group);

const share = (title, key) => ({
  title,
  value: (row) => row[key],
  cell: (row) => percent(row[key]),
});

const COLUMNS = [
  { title: "Group", style: "text", cell: nameOf },
  share("Target", "weight"),
  share("Least", "min_weight"),
  share("Most", "max_weight"),
];

export function groupWeightsPanel(name) {
  const body = h("div");
  return panel({
    title: "Groups",
    about: "The summed weights, beside their limits.",
    body,
    load: (model) => readDay(model, ["weights", name]),
    draw({ groups }) {
      const rows = groups.toSorted((a, b) => b.weight - a.weight);
      fill(body, rows.length ? table(COLUMNS, rows) : h("p.empty", "This close has no totals."));
    },
  });
}
