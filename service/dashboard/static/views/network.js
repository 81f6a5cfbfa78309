// The network of parents at one close, with the means to step to others.

import { readDay, readDays } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, decimal, percent, signed, whole } from "../format.js";
import { address, symbolLink } from "../routes.js";
import { bars, chart } from "../widgets/chart.js";
import { choice } from "../widgets/choice.js";
import { barsFor, tiles } from "../widgets/figures.js";
import { checkbox } from "../widgets/form.js";
import { panel } from "../widgets/panel.js";
import { symbolPicker } from "../widgets/picker.js";
import { ringOf } from "../widgets/ring-layout.js";
import { ring, shadeOf } from "../widgets/ring.js";
import { symbolTable } from "../widgets/table.js";
import { groupLinksCard } from "./group-links.js";
import { edgeColumns } from "./regression.js";
import { ranking } from "./stress.js";
import { markAt, timeline } from "./timeline.js";

// So many links for each series, and so many at most.
const AMOUNTS = { Few: [1.5, 400], More: [4, 1200], Most: [20, 3000] };
const [MOST_GROUPS, MOST_CLUSTERED, MOST_LIT, MOST_LISTED] = [40, 500, 12, 5];
const alphabet = new Intl.Collator("en", { numeric: true });

/** The tags that make few enough groups to tell apart, with `sector` first. */
function tagsOf(model) {
  const pairs = Object.values(model.series).flatMap(({ tags = {} }) => Object.entries(tags));
  return [...Map.groupBy(pairs, ([name]) => name)]
    .filter(([, own]) => new Set(own.map(([, value]) => value)).size <= MOST_GROUPS)
    .map(([name]) => name)
    .toSorted((a, b) => (b === "sector") - (a === "sector") || alphabet.compare(a, b));
}

/** Similar series stand together, so that most links are short. It is only a nicety. */
async function ranksOf(model) {
  const isFew = model.symbols.length <= MOST_CLUSTERED;
  const answer = isFew && (await readDay(model, ["correlation"]).catch(() => null));
  return new Map((answer?.symbols ?? model.symbols).map((symbol, place) => [symbol, place]));
}

function grouped(groupOf, ranks, benchmark) {
  const rank = (symbol) => ranks.get(symbol) ?? ranks.size;
  const symbols = [...groupOf.keys()].toSorted((a, b) => rank(a) - rank(b));
  const isPlain = (name) => name === benchmark || name === "Untagged";
  return [...Map.groupBy(symbols, (symbol) => groupOf.get(symbol))]
    .toSorted(([a], [b]) => isPlain(a) - isPlain(b) || alphabet.compare(a, b))
    .map(([name, own], number) => ({ name, symbols: own, number: isPlain(name) ? -1 : number }));
}

const linksOf = (symbol, close) =>
  readDay(close, ["graph"], { symbols: symbol, stage: "established", offset: 0 }).then(
    (answer) => ({
      symbol,
      parents: answer.edges.filter((edge) => edge.symbol === symbol),
      children: answer.edges.filter((edge) => edge.parent === symbol),
    }),
    (problem) => ({ symbol, problem, parents: [], children: [] }),
  );

const option = (value) => h("option", { value }, value ? `By ${value}` : "No groups");

export function networkView(_, model, turnTo) {
  let [shown, ranks, day, picked, own, enlarged] = [null, null, null, null, null, null];
  // Every series that has been seen keeps its place, so stepping moves none.
  let [groupOf, groupedBy] = [new Map(), null];
  const reload = () => card.reload();
  const amount = choice("Links shown", AMOUNTS, "Few", reload);
  const form = choice("Form of the network", { Picture: true, Table: false }, "Picture", paint);
  const grouping = h("select", { "aria-label": "Group by", onchange: reload });
  const withBenchmark = checkbox("benchmark", "Benchmark's links", { onchange: reload });
  const [search, suggestions] = symbolPicker(
    () => [...(day?.present ?? [])],
    { placeholder: "Find a symbol", "aria-label": "Find a symbol" },
    pick,
  );
  search.addEventListener("input", () => search.value || pick(null));
  const steps = timeline(turnTo, () => [card, churn].forEach((each) => each.reload()));
  const picture = ring({ name: "Picture of the network", describe, onPick: pick, onOpen: open });
  const link = (field) => (row) => symbolLink(model, row[field]);
  const named = (title, field) => ({
    title,
    style: "text",
    value: (row) => row[field],
    cell: link(field),
  });
  const edges = symbolTable(
    [named("Child", "symbol"), named("Parent", "parent"), ...edgeColumns],
    "Strength",
    20,
  );
  const [legend, tally, figures] = [h("div.groups"), h("p.about"), h("div.stack")];
  const chosen = h("div.chosen-series", { "aria-live": "polite" });
  const [drawing, groups] = [h("div.stack", picture.element, legend), groupLinksCard(model)];

  function open(symbol) {
    if (model.symbols.includes(symbol)) location.hash = address(model.name, "forecasts", symbol);
    else pick(symbol);
  }

  function describe(symbol) {
    const share = day.point?.contributors.find((each) => each.symbol === symbol)?.share;
    const strongest = (end, other, title) => {
      const found = day.graph.edges.filter((edge) => edge[end] === symbol).slice(0, 3);
      const names = found.map((edge) => `${edge[other]} ${signed(edge.coefficient)}`);
      return found.length > 0 && h("p", `${title}: ${names.join(", ")}`);
    };
    const links = [
      strongest("symbol", "parent", "Parents"),
      strongest("parent", "symbol", "Children"),
    ];
    return [
      groupOf.get(symbol) && h("p.about", groupOf.get(symbol)),
      share && h("p", `${percent(share, 1)} of the entropy`),
      links.some(Boolean) ? links : h("p", "Its links are weaker than those drawn."),
    ].filter(Boolean);
  }

  async function pick(symbol) {
    if (document.activeElement !== search) search.value = symbol ?? "";
    [picked, own] = [symbol, null];
    paint();
    const asked = day;
    const found = symbol && asked && (await linksOf(symbol, asked.close));
    if (!found || symbol !== picked || asked !== day) return;
    own = found;
    paint();
  }

  function relatives(title, all, field) {
    const some = all.slice(0, MOST_LISTED);
    const bar = barsFor(some.map((edge) => edge.coefficient));
    const item = (edge) =>
      h("li", link(field)(edge), bar(edge.coefficient), decimal(edge.coefficient));
    return h(
      `div.${title}`,
      h("h3", `${whole(all.length)} ${title}`),
      h("ol.ranking", some.map(item)),
    );
  }

  function groupButton(group) {
    function onclick() {
      enlarged = enlarged === group.name ? null : group.name;
      paint();
    }
    const swatch = h("span", { style: { background: `var(--${shadeOf(group)})` } });
    const title = `Enlarge its ${whole(group.symbols.length)} series`;
    return h("button.plain", { type: "button", title, onclick }, swatch, group.name);
  }

  function paint() {
    if (!day) return;
    const { graph, point, present, all } = day;
    const lit = own && [own.parents, own.children].flatMap((some) => some.slice(0, MOST_LIT));
    [drawing.hidden, edges.element.hidden] = [!form.value(), form.value()];
    picture.show({
      layout: ringOf(all, enlarged),
      present,
      edges: graph.edges,
      marked: point?.contributors.map(({ symbol }) => symbol) ?? [],
      picked: present.has(picked) ? picked : null,
      own: lit,
    });
    if (!form.value()) edges.show(own ? [...own.parents, ...own.children] : graph.edges);
    const isOwn = own && !form.value();
    fill(
      tally,
      isOwn ? `The established links of ${picked}.` : tallyOf(graph, model, form.value()),
    );
    fill(legend, graph.by && all.map(groupButton));
    for (const button of legend.children) button.ariaPressed = button.textContent === enlarged;
    const lists = own && [
      relatives("parents", own.parents, "parent"),
      relatives("children", own.children, "symbol"),
    ];
    fill(
      chosen,
      picked && h("p.picked", symbolLink(model, picked), h("span.about", groupOf.get(picked))),
      own?.problem ? h("p.about", own.problem.message) : lists,
    );
  }

  async function load(close) {
    const [each, most] = amount.value();
    const query = {
      by: grouping.value || null,
      stage: "established",
      without_benchmark: !withBenchmark.firstChild.checked,
      limit: Math.min(Math.ceil(each * close.symbols.length), most),
    };
    return Promise.all([
      readDay(close, ["graph"], query),
      steps.load(close, model),
      picked && linksOf(picked, close),
      (ranks ??= ranksOf(model)),
    ]);
  }

  function draw([graph, period, links, order], close) {
    if (graph.by !== groupedBy) [groupOf, groupedBy, enlarged] = [new Map(), graph.by, null];
    for (const { symbol, group } of graph.nodes) groupOf.set(symbol, group);
    const point = period.points.find(({ date }) => date === close.as_of);
    const present = new Set(graph.nodes.map(({ symbol }) => symbol));
    day = { close, graph, point, present, all: grouped(groupOf, order, close.benchmark) };
    own = links?.symbol === picked ? links : null;
    if (picked && !own) pick(picked);
    else paint();
    steps.draw(period, close);
    groups.show(graph.groups);
    fill(
      figures,
      tiles([
        ["Stress", signed(point?.stress), point?.level],
        ["Entropy", point?.entropy.toPrecision(3) ?? "–", "nats"],
        ["Churn", percent(graph.churn, 1), "of the series"],
      ]),
      h("div.marked", ranking("Behind the entropy", point?.contributors, model)),
    );
  }

  const card = panel({
    title: "Network",
    about: "An arrow runs from a parent to a child whose move it helps to explain.",
    controls: [search, suggestions, grouping, amount.element, form.element],
    body: h(
      "div.network",
      steps.element,
      h("div.stack.graph", drawing, edges.element, h("div.toolbar", tally, withBenchmark)),
      h("div.stack", figures, chosen),
    ),
    load,
    draw,
    dependent: groups.element,
  });
  const churn = churnPanel((close) => steps.load(close, model), turnTo);
  return {
    element: h("div.stack", card.element, groups.element, churn.element),
    update(close, latest) {
      model = latest;
      if (close !== shown) {
        const [tags, before] = [tagsOf(model), grouping.length ? grouping.value : null];
        fill(grouping, tags.length > 0 && [...tags, ""].map(option));
        grouping.value = ["", ...tags].includes(before) ? before : tags[0];
        [grouping.hidden, withBenchmark.hidden] = [!tags.length, !model.benchmark];
      }
      shown = close;
      for (const each of [card, churn]) each.update(close);
    },
  };
}

function tallyOf({ edges, total }, model, isDrawn) {
  if (model.settings?.family === "wdlm") return "A model of this family has no parents.";
  if (!total)
    return "There are no established links at this close. A new parent is first on trial.";
  const some = edges.length < total ? `The strongest ${whole(edges.length)} of` : "All";
  const key = isDrawn ? " Thicker is stronger, and dashed is negative." : "";
  return `${some} ${counted(total, "established link")}.${key}`;
}

function churnPanel(periodAround, turnTo) {
  let [date, kept] = [null, null];
  const changes = chart({
    name: "Churn",
    height: 170,
    lines: [bars((point) => point.churn, "bar")],
    scale: 100,
    tick: percent,
    range: (_, __, most) => [0, 1.05 * most || 0.1],
    backdrop: markAt(() => date),
    onPick: (point) => turnTo(point.date),
    describe: ({ churn }) => [`${percent(churn, 1)} of the series`],
  });
  const remark = h("p.about");
  return panel({
    title: "Churn",
    about: "The share of series whose core parents changed since the close before.",
    body: [changes.element, remark],
    async load(close) {
      const period = await periodAround(close);
      if (kept?.period !== period) {
        const { start, end } = period;
        const points = Math.max(12, Math.min(1300, Math.floor(110_000 / close.symbols.length)));
        kept = { period, answer: readDays(close, ["churn"], { start, end, points }) };
        kept.answer.catch(() => (kept = null));
      }
      return kept.answer;
    },
    draw({ points, closes }, close) {
      date = close.as_of;
      changes.show(points, { at: date });
      const thinned = `It shows ${whole(points.length)} of the period's ${whole(closes)} closes.`;
      fill(remark, points.length ? points.length < closes - 1 && thinned : "It needs two closes.");
    },
  });
}
