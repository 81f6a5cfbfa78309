// What a user tells the model beside its prices: interventions and predictors.

import { together } from "../widgets/panel.js";
import { interventionPanels } from "./interventions.js";
import { predictorsPanel } from "./predictors.js";

const stampOf = (model) =>
  [model.revision, model.last_event, model.pending, model.state, model.as_of].join();

export function inputsView(symbol, model) {
  const view = together(
    "div.stack.inputs",
    ...interventionPanels(symbol, model),
    predictorsPanel(model),
  );
  let seen = null;
  // The lists may be long, so they are read when the model has moved on, and not at every poll.
  function forget() {
    seen = null;
    if (!view.element.isConnected) removeEventListener("written", forget);
  }
  addEventListener("written", forget);
  return {
    element: view.element,
    update(latest) {
      const hasFailed = view.element.querySelector(".content[hidden]");
      const isBusy = view.element.querySelector("[aria-busy=true]");
      if (stampOf(latest) !== seen || (hasFailed && !isBusy)) view.update(latest);
      seen = stampOf(latest);
    },
  };
}
