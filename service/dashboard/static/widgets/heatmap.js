// A square of correlations on a canvas, with one cell marked.

import { h } from "../dom.js";
import { decimal } from "../format.js";
import { canvasFont, colour, painted } from "../theme.js";

const SHADES = ["negative", "none", "weak", "strong", "full"];
const STOPS = [-1, 0, 1 / 3, 2 / 3, 1];
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const [LEAST_LABELLED, LEAST_NUMBERED, LONGEST_LABEL, LEAP] = [10, 26, 9, 10];

const channels = (name) =>
  colour(name)
    .match(/[\d.]+/g)
    .slice(0, 3)
    .map(Number);

/** The colour of each hundredth from −1 to 1, as bytes. */
function palette() {
  const shades = SHADES.map((shade) => channels(`heat-${shade}`));
  return Array.from({ length: 201 }, (_, place) => {
    const value = place / 100 - 1;
    const upper = Math.max(
      1,
      STOPS.findIndex((stop) => stop >= value),
    );
    const share = (value - STOPS[upper - 1]) / (STOPS[upper] - STOPS[upper - 1]);
    return [...shades[upper - 1].map((low, at) => low + share * (shades[upper][at] - low)), 255];
  });
}

export function legend() {
  const stops = SHADES.map((shade, at) => `var(--heat-${shade}) ${50 + 50 * STOPS[at]}%`);
  const style = { background: `linear-gradient(to right, ${stops})` };
  return h(
    "div.legend",
    { "aria-hidden": "true" },
    h("div", { style }),
    h(
      "p",
      ["−1", "−0.5", "0", "0.5", "1"].map((text) => h("span", text)),
    ),
  );
}

/** `onPick(row, column)` is told of each cell that is clicked or reached by keyboard. */
export function heatmap(name, onPick) {
  // The part shown: `size` rows from `top` and columns from `left`, marked at `row` and `column`.
  let view = null;
  let [margin, cell] = [0, 1];
  const canvas = h("canvas", {
    tabindex: 0,
    role: "img",
    "aria-label": `${name}. The arrow keys move from pair to pair.`,
    onclick(event) {
      const pair = under(event);
      if (pair) onPick(...pair);
    },
    onpointermove(event) {
      const [row, column] = under(event) ?? [];
      canvas.title =
        row == null
          ? ""
          : `${view.symbols[row]} and ${view.symbols[column]}: ${decimal(view.matrix[row][column])}`;
    },
    onkeydown(event) {
      if (!(event.key in MOVES)) return;
      event.preventDefault();
      const moved = (from, by) =>
        Math.max(0, Math.min(view.symbols.length - 1, from + by * (event.shiftKey ? LEAP : 1)));
      onPick(moved(view.row, MOVES[event.key][0]), moved(view.column, MOVES[event.key][1]));
    },
  });

  function under({ offsetX, offsetY }) {
    const [row, column] = [offsetY, offsetX].map((offset) => Math.floor((offset - margin) / cell));
    const isInside = Math.min(row, column) >= 0 && Math.max(row, column) < view.size;
    return isInside ? [view.top + row, view.left + column] : null;
  }

  function paintCells(pen) {
    const { matrix, top, left, size } = view;
    const [image, shades] = [new ImageData(size, size), palette()];
    const shade = (row, column) => shades[Math.round(100 * matrix[top + row][left + column]) + 100];
    for (let at = 0; at < size * size; at++)
      image.data.set(shade(Math.floor(at / size), at % size), 4 * at);
    const source = new OffscreenCanvas(size, size);
    source.getContext("2d").putImageData(image, 0, 0);
    pen.imageSmoothingEnabled = cell * devicePixelRatio < 2;
    pen.drawImage(source, 0, 0, size * cell, size * cell);
    if (cell < LEAST_NUMBERED) return;
    pen.save();
    [pen.font, pen.textAlign] = [canvasFont(10), "center"];
    for (let at = 0; at < size * size; at++) {
      const [row, column] = [Math.floor(at / size), at % size];
      const [red, green, blue] = shade(row, column);
      pen.fillStyle = 0.3 * red + 0.59 * green + 0.11 * blue > 128 ? "#000" : "#fff";
      const text = decimal(matrix[top + row][left + column])
        .replace("0.", ".")
        .replace("1.00", "1");
      pen.fillText(text, (column + 0.5) * cell, (row + 0.5) * cell);
    }
    pen.restore();
  }

  function paintLabels(pen, rows, columns) {
    [pen.fillStyle, pen.textAlign] = [colour("text"), "right"];
    rows.forEach((text, at) => pen.fillText(text, -6, (at + 0.5) * cell));
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "left";
    columns.forEach((text, at) => pen.fillText(text, 6, (at + 0.5) * cell));
    pen.restore();
  }

  function paintMark(pen) {
    const side = Math.max(cell, 9);
    const corner = [view.column - view.left, view.row - view.top].map(
      (at) => (at + 0.5) * cell - side / 2,
    );
    for (const [name, width] of [
      ["card", 4],
      ["text", 2],
    ]) {
      [pen.strokeStyle, pen.lineWidth] = [colour(name), width];
      pen.strokeRect(...corner, side, side);
    }
  }

  const element = h("div.heatmap", canvas);
  const repaint = painted(element, (width) => {
    if (!view) return;
    canvas.width = canvas.height = Math.round(width * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    [pen.font, pen.textBaseline] = [canvasFont(width / view.size > 16 ? 11 : 10), "middle"];
    const short = (text) =>
      text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
    const labels = (from) => view.symbols.slice(from, from + view.size).map(short);
    const room = 8 + Math.max(...view.symbols.map((text) => pen.measureText(short(text)).width));
    margin = (width - room) / view.size >= LEAST_LABELLED ? Math.ceil(room) : 0;
    cell = (width - margin) / view.size;
    pen.translate(margin, margin);
    paintCells(pen);
    if (margin) paintLabels(pen, labels(view.top), labels(view.left));
    paintMark(pen);
  });

  return {
    element,
    show(latest) {
      view = latest;
      repaint();
    },
  };
}
