// A card that fetches its own figures, and never shows old ones as if they were new.

import { fill, h } from "../dom.js";
import { notice } from "./notice.js";

let count = 0;

/**
 * `load(model)` fetches, and `draw(data, model)` puts the result into `body`.
 * If that fails, `body` is hidden, and so is a `dependent` element outside the card.
 * What is `ahead` of `body` always shows, such as a form whose question may be refused.
 * `update(model)` does both if the model has moved on; `reload()` does after a change of controls.
 */
export function panel({ title, about, controls, ahead, body, dependent, load, draw }) {
  const status = h("div", h("p.empty", "Loading…"));
  const content = h("div.content", { hidden: true }, body);
  const id = `panel-${++count}`;
  const heading = h("div", h("h2", { id }, title), about && h("p.about", about));
  const element = h(
    "section.card",
    { "aria-labelledby": id },
    h("header", heading, controls && h("div.controls", controls)),
    ahead,
    status,
    content,
  );
  let model = null;
  let latest = 0;
  let mustRetry = false;

  function reveal(isCurrent) {
    for (const part of [content, dependent]) part?.toggleAttribute("hidden", !isCurrent);
  }

  async function reload() {
    if (!model) return;
    const [turn, asked] = [++latest, model];
    [mustRetry, element.ariaBusy] = [false, "true"];
    try {
      const data = await load(asked);
      if (turn !== latest) return;
      reveal(true);
      fill(status);
      draw(data, asked);
    } catch (problem) {
      if (turn !== latest) return;
      reveal(false);
      mustRetry = problem.isPassing;
      fill(status, notice("warn", "Not available.", problem.message));
      if (problem.status === undefined) throw problem;
    } finally {
      if (turn === latest) element.ariaBusy = "false";
    }
  }

  function update(next) {
    if (next === model && !mustRetry) return;
    model = next;
    reload();
  }

  return { element, update, reload };
}

/** Several panels as one. */
export const together = (selector, ...parts) => ({
  element: h(
    selector,
    parts.map(({ element }) => element),
  ),
  update: (model) => parts.forEach((part) => part.update(model)),
});
