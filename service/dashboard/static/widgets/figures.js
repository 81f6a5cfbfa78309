// Small displays of numbers.

import { h } from "../dom.js";

/** A firm's amounts run to billions, which are wider than the usual tile. */
function roomFor(items) {
  const longest = Math.max(
    ...items.map(([, value]) => (/^[−+]?[\d,]+$/.test(value) ? value.length : 0)),
  );
  const columns = `repeat(auto-fit, minmax(${0.75 * longest}rem, 1fr))`;
  return longest > 10 ? { style: { gridTemplateColumns: columns } } : {};
}

/** Each item is [label, value, remark]. */
export const tiles = (items) =>
  h(
    "dl.tiles",
    roomFor(items),
    items.map(([label, value, remark]) =>
      h("div", h("dt", label), h("dd", value), remark && h("dd.remark", remark)),
    ),
  );

/** A bar that covers `from` to `to`, on a track that covers `least` to `most`. */
export function bar(from, to, least, most) {
  const share = (length) => `${(100 * length) / (most - least || 1)}%`;
  const style = { left: share(Math.min(from, to) - least), width: share(Math.abs(to - from)) };
  return h(
    "span.bar",
    { "aria-hidden": "true" },
    h(to < from ? "span.negative" : "span", { style }),
  );
}

/** Gives each of `values` a bar from zero, all on one scale. */
export function barsFor(values) {
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  return (value) => bar(0, value, least, most);
}

export const tag = (tone, text, title) => h(`span.tag.${tone}`, { title }, text);
