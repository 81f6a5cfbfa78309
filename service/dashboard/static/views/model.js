// One model: its heading, its notices, and the section that the address names.

import { fill, h } from "../dom.js";
import { rememberBook, rememberedBook } from "../remembered.js";
import { address } from "../routes.js";
import { together } from "../widgets/panel.js";
import { alertsView } from "./alerts.js";
import { anomaliesPanel } from "./anomalies.js";
import { bookView } from "./book.js";
import { calibrationPanel } from "./calibration.js";
import { correctionsView } from "./corrections.js";
import { correlationPanel } from "./correlations.js";
import { firmView } from "./firm.js";
import { forecastPanel } from "./forecasts.js";
import { inputsView } from "./inputs.js";
import { networkView } from "./network.js";
import { portfolioView } from "./portfolio.js";
import { portfoliosPanel } from "./portfolios.js";
import { receiptAbove } from "./receipts.js";
import { seriesView } from "./series.js";
import { setupView } from "./setup.js";
import { heading, stateNotice, warningsNotice } from "./status.js";
import { stressPanel } from "./stress.js";
import { uploadView } from "./upload.js";
import { datePicker } from "./when.js";

// Redrawing at each step of a long load would only slow the load down.
const REDRAW_MS = 5000;

const SECTIONS = {
  books: ["Books", bookView],
  firm: ["Firm", firmView],
  overview: [
    "Overview",
    () =>
      together(
        "div.stack",
        stressPanel(),
        together("div.pair", portfoliosPanel(), calibrationPanel()),
      ),
  ],
  forecasts: [
    "Forecasts",
    (symbol, model) => (symbol ? seriesView(symbol, model) : forecastPanel(model)),
  ],
  portfolios: ["Portfolios", portfolioView],
  correlations: ["Correlations", correlationPanel],
  network: ["Network", networkView],
  anomalies: ["Anomalies", anomaliesPanel],
  alerts: ["Alerts", alertsView],
  inputs: ["Inputs", inputsView],
  corrections: ["Corrections", correctionsView],
  setup: ["Setup", (_, model) => setupView(model)],
  prices: ["Add prices", (_, model) => uploadView({ into: model.name })],
};

// These need no results, and what was typed into them must outlast a new close.
const FORMS = { alerts: true, corrections: true, inputs: true, prices: true, setup: true };

/** A view is built anew when the words for its figures change. */
const wording = (model, symbol) => [model.periods_per_year, model.series[symbol]?.kind];

const stamp = (model) => [model.as_of, model.revision, model.last_event].join();

const usualBook = ({ name, books }) =>
  books.find((book) => book === rememberedBook(name)) ?? books[0];

export function modelView() {
  const [head, state, warnings, content] = [h("div.heading"), h("div"), h("div"), h("div")];
  const receipt = h("div", { role: "status" });
  const tabs = h("nav.tabs", { "aria-label": "Sections" });
  let [drawn, drawnAt] = [null, 0];
  let current = {};

  let again;
  const when = datePicker(() => again());

  function update(model, place) {
    again = () => update(model, place);
    const isDue = model.state !== "working" || !drawn?.as_of || Date.now() - drawnAt > REDRAW_MS;
    if (!drawn || (isDue && stamp(model) !== stamp(drawn))) [drawn, drawnAt] = [model, Date.now()];
    const home = model.books.length ? "books" : "overview";
    const section = Object.hasOwn(SECTIONS, place.section) ? place.section : home;
    const item = place.item || (section === "books" ? usualBook(model) : undefined);
    const book = section === "books" && model.books.includes(item) ? item : null;
    const shown = when.past(drawn);
    when.element.hidden ||= section in FORMS;
    const tab = ([path, [title]]) =>
      h(
        path === "prices" ? "a.writes" : "a",
        { href: address(model.name, path), "aria-current": path === section && "page" },
        title,
      );
    fill(head, heading(model, shown));
    fill(state, stateNotice(model, drawn));
    fill(warnings, warningsNotice(shown));
    fill(tabs, Object.entries(SECTIONS).map(tab));
    const latest = receiptAbove(model.name, section === "books" ? item : null);
    if (receipt.firstChild !== latest) receipt.replaceChildren(latest);

    const hasContent = section in FORMS || drawn.as_of !== null;
    const id = JSON.stringify([
      section,
      item,
      book,
      hasContent,
      section in FORMS || wording(drawn, item),
    ]);
    if (current.id !== id) {
      if (book) rememberBook(model.name, book);
      const hadFocus = content.contains(document.activeElement);
      current = { id, view: hasContent ? SECTIONS[section][1](item, model, when.turnTo) : null };
      content.replaceChildren(current.view?.element ?? "");
      if (hadFocus) tabs.querySelector("[aria-current]").focus();
    }
    current.view?.update?.(section in FORMS ? model : shown, model);
  }

  return {
    element: h(
      "div",
      h("div.masthead", head, when.element),
      state,
      warnings,
      receipt,
      tabs,
      content,
    ),
    update,
  };
}
