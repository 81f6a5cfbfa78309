// Where series and their labels lie on a ring. Angles run clockwise from the top.

const TURN = 2 * Math.PI;
const GAP = 0.03;
const ENLARGED_SHARE = 0.6;

/** Each of `groups` is {name, symbols}. The one that is `enlarged` takes most of the ring. */
export function ringOf(groups, enlarged) {
  const count = groups.reduce((sum, { symbols }) => sum + symbols.length, 0);
  const own = groups.find(({ name }) => name === enlarged)?.symbols.length ?? 0;
  const share = own && own < count ? Math.max(ENLARGED_SHARE, own / count) : own / count;
  const gap = groups.length > 1 ? GAP : 0;
  const room = TURN - gap * groups.length;
  const [nodes, arcs] = [new Map(), []];
  let angle = gap / 2;
  for (const group of groups) {
    const step = room * (group.name === enlarged ? share / own : (1 - share) / (count - own));
    const from = angle;
    for (const symbol of group.symbols) {
      nodes.set(symbol, { symbol, group, step, angle: angle + step / 2 });
      angle += step;
    }
    arcs.push({ group, from, to: angle });
    angle += gap;
  }
  return { nodes, arcs };
}

export const pointAt = (angle, radius) => [radius * Math.sin(angle), -radius * Math.cos(angle)];

export const apart = (first, second) => Math.PI - Math.abs(Math.abs(first - second) - Math.PI);

/**
 * The angle of each label, at least `space` from the next. The `needed` nodes push each other
 * aside, and the `wanted` ones follow in their order wherever there is room.
 */
export function labelAngles(needed, wanted, space) {
  const runs = [];
  const first = ({ sum, nodes }) => {
    const length = space * (nodes.length - 1);
    const centred = sum / nodes.length - length / 2;
    return Math.max(space / 2, Math.min(centred, TURN - space / 2 - length));
  };
  const fitting = [...new Set(needed)].slice(0, Math.floor(TURN / space));
  for (const node of fitting.toSorted((a, b) => a.angle - b.angle)) {
    let run = { sum: node.angle, nodes: [node] };
    while (runs.length && first(runs.at(-1)) + space * runs.at(-1).nodes.length > first(run)) {
      const before = runs.pop();
      run = { sum: before.sum + run.sum, nodes: [...before.nodes, ...run.nodes] };
    }
    runs.push(run);
  }
  const angles = new Map(
    runs.flatMap((run) => run.nodes.map((node, at) => [node, first(run) + at * space])),
  );
  const taken = [...angles.values()];
  for (const node of wanted) {
    if (angles.has(node) || taken.some((angle) => apart(angle, node.angle) < space)) continue;
    angles.set(node, node.angle);
    taken.push(node.angle);
  }
  return angles;
}
