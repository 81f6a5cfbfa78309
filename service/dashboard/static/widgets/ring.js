// Series on a ring, with an arrow from each parent to its child. A place depends on no day's links.

import { fill, h } from "../dom.js";
import { canvasFont, colour, painted } from "../theme.js";
import { apart, labelAngles, pointAt } from "./ring-layout.js";

const SHADES = 12;
const MOST_IN_SMALL = 40;
const LONGEST_LABEL = 9;
const STEPS = {
  ArrowLeft: -1,
  ArrowUp: -1,
  ArrowRight: 1,
  ArrowDown: 1,
  PageUp: -10,
  PageDown: 10,
};

/** The name of a group's colour in the style sheet. */
export const shadeOf = ({ name, number }) =>
  name === null ? "accent" : number < 0 ? "muted" : `group-${number % SHADES}`;

const ends = (some) => some.flatMap((edge) => [edge.symbol, edge.parent]);

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/**
 * `show({layout, present, edges, marked, picked, own})` takes a layout from `ringOf`, the symbols
 * of the day, its edges, the marked symbols, and a picked symbol with its `own` edges.
 * `onPick(symbol)` follows a key or a touch, with null for none, and `onOpen(symbol)` a click.
 */
export function ring({ name, describe, onPick, onOpen }) {
  let [view, hovered, size, radius] = [null, null, 0, 0];
  let labels = new Map();
  const tip = h("div.tip", { hidden: true });
  const canvas = h("canvas", {
    tabindex: 0,
    role: "img",
    "aria-label": `${name}. The arrow keys pick a series, and Enter opens its page.`,
    onpointermove: (event) => event.pointerType === "mouse" && hover(under(event), event),
    onpointerleave: () => hover(null),
    onclick(event) {
      const symbol = under(event);
      // A finger cannot hover, so its first touch shows the links.
      const opens = symbol && (event.pointerType !== "touch" || symbol === view.picked);
      (opens ? onOpen : onPick)(symbol);
    },
    onkeydown(event) {
      if (event.key === "Escape") return onPick(null);
      if (event.key === "Enter" && view.picked) return onOpen(view.picked);
      if (!(event.key in STEPS)) return;
      event.preventDefault();
      const symbols = presentNodes().map(({ symbol }) => symbol);
      const place = symbols.indexOf(view.picked);
      onPick(symbols.at(place < 0 ? 0 : (place + STEPS[event.key]) % symbols.length));
    },
  });
  const pen = canvas.getContext("2d");
  const presentNodes = () =>
    [...view.layout.nodes.values()].filter(({ symbol }) => view.present.has(symbol));

  /** Outside the ring a label counts first, since it may have been pushed from its series. */
  function under({ offsetX, offsetY }) {
    const [x, y] = [offsetX - size / 2, offsetY - size / 2];
    const [angle, out] = [Math.PI - Math.atan2(x, y), Math.hypot(x, y) - radius];
    if (out < -18 || out + radius > size / 2) return null;
    const nearest = (pairs, pixels) => {
      let [best, least] = [null, pixels / radius];
      for (const [node, at] of pairs)
        if (apart(at, angle) < least) [best, least] = [node.symbol, apart(at, angle)];
      return best;
    };
    const nodes = presentNodes().map((node) => [node, node.angle]);
    return (out > 10 && nearest(labels, 6)) || nearest(nodes, 36);
  }

  function hover(symbol, event) {
    tip.hidden = !symbol;
    canvas.style.cursor = symbol ? "pointer" : "";
    if (symbol) {
      fill(tip, h("strong", symbol), describe(symbol));
      const inward = (at) => (at > size / 2 ? "calc(-100% - 1.5rem)" : "1.5rem");
      const { offsetX: x, offsetY: y } = event;
      const translate = `${inward(x)} ${inward(y)}`;
      Object.assign(tip.style, { left: `${x}px`, top: `${y}px`, translate });
    }
    if (symbol === hovered) return;
    hovered = symbol;
    repaint();
  }

  function paintEdge({ symbol, parent, coefficient, strength }, shade, opacity, boldness) {
    const [from, to] = [parent, symbol].map((each) => view.layout.nodes.get(each));
    const inner = (radius - 14) * (0.92 - 0.82 * (apart(from.angle, to.angle) / Math.PI) ** 0.55);
    const width = boldness * (0.15 + 4 * Math.min(strength, 0.7));
    const [head, end] = [Math.min(dotOf(to), 4) + size / 260 + 1.4 * width, radius - dotOf(to) - 1];
    [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = [shade, shade, width];
    pen.globalAlpha = Math.min(1, opacity * Math.min(1, 0.25 + 2.5 * strength));
    pen.setLineDash(coefficient < 0 ? [5, 4] : []);
    pen.beginPath();
    pen.moveTo(...pointAt(from.angle, radius));
    // Two series that are each other's parents share one curve.
    pen.lineTo(...pointAt(from.angle, radius - dotOf(from) - 1 - head));
    const bends = [from, to].flatMap(({ angle }) => pointAt(angle, inner));
    pen.bezierCurveTo(...bends, ...pointAt(to.angle, end - head));
    pen.stroke();
    pen.beginPath();
    pen.moveTo(...pointAt(to.angle, end));
    for (const side of [-0.45, 0.45])
      pen.lineTo(...pointAt(to.angle + (side * head) / radius, end - head));
    pen.fill();
  }

  const dotOf = (node) => Math.min(6, 0.36 * node.step * radius);

  function paintDot(node, shade, dot) {
    pen.fillStyle = shade;
    pen.beginPath();
    pen.arc(...pointAt(node.angle, radius), dot, 0, 2 * Math.PI);
    pen.fill();
  }

  /** A band outside the labels, with the group's name along it where there is room. */
  function paintGroup({ group, from, to }, shade) {
    const rim = size / 2 - 18;
    [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = [shade, shade, 3];
    pen.beginPath();
    pen.arc(0, 0, rim, from - Math.PI / 2, to - Math.PI / 2);
    pen.stroke();
    [pen.font, pen.textAlign] = [`600 ${canvasFont(size < 500 ? 9 : 11)}`, "center"];
    const length = (text) => pen.measureText(text).width / (rim + 10);
    const most = Math.floor((group.name.length * (to - from)) / length(group.name));
    if (most < Math.min(5, group.name.length)) return;
    const [text, middle] = [shortened(group.name, most), (from + to) / 2];
    const way = Math.cos(middle) < 0 ? -1 : 1;
    let angle = middle - (way * length(text)) / 2;
    for (const letter of text) {
      pen.save();
      pen.rotate(angle + (way * length(letter)) / 2 + (way < 0 ? Math.PI : 0));
      pen.fillText(letter, 0, -way * (rim + 10));
      pen.restore();
      angle += way * length(letter);
    }
  }

  function paintLabel(node, angle, shade, font) {
    [pen.fillStyle, pen.strokeStyle, pen.font, pen.lineWidth] = [shade, shade, font, 0.6];
    if (node.step * radius < 12) {
      pen.beginPath();
      pen.moveTo(...pointAt(node.angle, radius + 3));
      pen.lineTo(...pointAt(angle, radius + 12));
      pen.stroke();
    }
    const text = shortened(node.symbol, LONGEST_LABEL);
    if (node.step * radius > 64) {
      const [x, y] = pointAt(angle, radius + 19);
      pen.textAlign = "center";
      return pen.fillText(text, x + (Math.sin(angle) * (pen.measureText(text).width - 10)) / 2, y);
    }
    const isLeft = angle > Math.PI;
    pen.save();
    pen.rotate(angle + ((isLeft ? 1 : -1) * Math.PI) / 2);
    pen.textAlign = isLeft ? "right" : "left";
    pen.fillText(text, (isLeft ? -1 : 1) * (radius + 14), 0);
    pen.restore();
  }

  function paint(width) {
    if (!view) return;
    const { layout, edges, marked, picked, own } = view;
    const [nodes, shades] = [presentNodes(), new Map()];
    const shade = (key) => shades.get(key) ?? shades.set(key, colour(key)).get(key);
    const nodesOf = (symbols) => symbols.map((each) => layout.nodes.get(each)).filter(Boolean);
    const isCrowded = layout.nodes.size > width / 12;
    const points = width < 500 ? (isCrowded ? 9 : 11) : isCrowded ? 10 : 13;
    const letters = nodes.reduce((most, { symbol }) => Math.max(most, symbol.length), 3);
    const isGrouped = layout.arcs[0].group.name !== null;
    const margin = 16 + 0.7 * points * Math.min(letters, LONGEST_LABEL) + (isGrouped ? 20 : 0);
    [size, radius] = [width, Math.max(width / 2 - margin, 30)];
    canvas.width = canvas.height = Math.round(size * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(size / 2, size / 2);
    pen.textBaseline = "middle";

    const focus = hovered ?? picked;
    const touches = (edge) => edge.symbol === focus || edge.parent === focus;
    const lit = focus ? (focus === picked && own) || edges.filter(touches) : [];
    const boldness = Math.min(1, width / 600) * (isCrowded ? 1.2 : 1.8);
    for (const edge of edges.toReversed()) {
      const [child, parent] = nodesOf([edge.symbol, edge.parent]);
      const key = isGrouped || edge.coefficient >= 0 ? shadeOf(parent.group) : "heat-negative";
      const opacity = isCrowded && child.group !== parent.group ? 0.7 : 1;
      paintEdge(edge, shade(key), focus ? 0.1 : opacity, boldness);
    }
    for (const edge of lit.toReversed())
      paintEdge(edge, shade(edge.symbol === focus ? "accent" : "good"), 1.7, 2 * boldness);
    pen.globalAlpha = 1;
    pen.setLineDash([]);

    for (const arc of isGrouped ? layout.arcs : []) paintGroup(arc, shade(shadeOf(arc.group)));
    for (const node of nodes)
      paintDot(node, shade(shadeOf(node.group)), Math.max(dotOf(node), 0.6));
    for (const node of nodesOf(marked)) {
      paintDot(node, shade("bad"), dotOf(node) + 4.5);
      paintDot(node, shade("card"), dotOf(node) + 2.5);
      paintDot(node, shade("bad"), dotOf(node));
    }
    for (const node of nodesOf([focus])) paintDot(node, shade("text"), dotOf(node) + 2);

    // Labels stay where they are under a pointer, so that it does not chase them.
    const needed = nodesOf([picked, ...marked, ...ends(own ?? [])]);
    const space = (points + 1) / (radius + 14);
    const roomy = nodes.filter((node) => node.step >= space);
    const wanted = picked ? [] : nodesOf(ends(edges));
    labels = labelAngles([...needed, ...roomy], wanted, space);
    const near = new Set([focus, ...ends(lit)]);
    for (const [node, angle] of labels) {
      const isMarked = marked.includes(node.symbol);
      const font = `${isMarked || node.symbol === focus ? 700 : 400} ${canvasFont(points)}`;
      pen.globalAlpha = !focus || near.has(node.symbol) ? 1 : 0.4;
      paintLabel(node, angle, shade(isMarked ? "bad" : "text"), font);
    }
  }

  const element = h("div.ring", canvas, tip);
  const repaint = painted(element, paint);
  return {
    element,
    show(latest) {
      view = latest;
      element.classList.toggle("small", view.layout.nodes.size <= MOST_IN_SMALL);
      if (!view.present.has(hovered)) [hovered, tip.hidden] = [null, true];
      if (hovered) fill(tip, h("strong", hovered), describe(hovered));
      repaint();
    },
  };
}
