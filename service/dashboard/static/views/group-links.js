// The paper's table of links between groups, such as sectors.

import { fill, h } from "../dom.js";
import { counted, decimal, signedPercent } from "../format.js";
import { choice } from "../widgets/choice.js";
import { table } from "../widgets/table.js";

// Up to about this many series, most are core parents of one another, so counts say little.
const MOST_BY_STRENGTH = 60;
const FULL_SHADE = Math.log(8);

function shaded(link, deviation) {
  const depth = Math.min(1, Math.abs(Math.log1p(deviation ?? 0)) / FULL_SHADE);
  const [shade, most] = deviation < 0 ? ["bar-negative", 28] : ["bar", 75];
  const background = `color-mix(in srgb, var(--${shade}) ${most * depth}%, transparent)`;
  const title = `${counted(link.links, "link")}, against ${decimal(link.expected, 1)} by chance`;
  return h("span", { title, style: { background } }, signedPercent(deviation, 0));
}

export function groupLinksCard(model) {
  const measures = { Count: "deviation", Strength: "strength_deviation" };
  const usual = model.symbols.length > MOST_BY_STRENGTH ? "Count" : "Strength";
  const measure = choice("Measure of the links", measures, usual, draw);
  const body = h("div.group-links");
  let links = [];

  function draw() {
    const field = measure.value();
    const rows = [...Map.groupBy(links, (link) => link.group).values()];
    const column = ({ parent_group: name }, at) => ({
      title: h("span", { title: name }, name),
      saved: { [name]: (row) => row[at][field] },
      cell: (row) => shaded(row[at], row[at][field]),
    });
    // The benchmark is usually a fixed parent, so it has no links to count.
    const columns = rows[0]
      ?.map(column)
      .filter((_, at) => rows.some((row) => row[at].expected > 0));
    const children = { title: "Children", style: "text", cell: ([{ group }]) => group };
    const kept = rows.filter((row) => row.some((link) => link.links > 0));
    fill(
      body,
      kept.length
        ? table([children, ...columns], kept)
        : h("p.empty", "No series has a core parent at this close."),
    );
  }

  const title = "Links between groups";
  const about =
    "Where each row's series find their core parents. +100% is twice as much as if parents were drawn uniformly, and −100% is none.";
  const element = h(
    "section.card",
    { "aria-label": title, hidden: true },
    h("header", h("div", h("h2", title), h("p.about", about)), h("div.controls", measure.element)),
    body,
  );
  return {
    element,
    show(latest) {
      [links, element.hidden] = [latest, !latest.length];
      draw();
    },
  };
}
