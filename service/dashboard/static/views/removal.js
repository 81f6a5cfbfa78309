// Removing one series, and deleting a whole model.

import { call } from "../api.js";
import { h } from "../dom.js";
import { field } from "../widgets/form.js";
import { symbolPicker } from "../widgets/picker.js";
import { refusalOf, writer } from "../writes.js";
import { formCard } from "./corrections.js";

export function removalForm(model) {
  const writing = writer(model.name);
  const picker = symbolPicker(() => model.symbols, { required: true });

  async function onsubmit(event) {
    event.preventDefault();
    const symbol = picker[0].value;
    const receipt = await writing.write({
      method: "PATCH",
      path: ["symbols"],
      json: { remove: [symbol] },
      title: `Remove ${symbol}?`,
      action: "Remove it",
      deletes: "It gets no more forecasts, and later files' prices of it are left out.",
      done: `${symbol} was removed.`,
    });
    if (receipt) form.reset();
  }

  const form = h(
    "form.stack",
    { onsubmit },
    field("Series to remove", picker),
    writing.element,
    h("p", h("button", "Remove the series")),
  );
  const about =
    "Its past stays. To take that out too, undo the upload that added it, under Corrections.";
  return {
    element: formCard("Remove a series", about, form),
    update: (latest) => (model = latest),
  };
}

export function deletionForm({ name }) {
  const refusal = h("div.refusal", { role: "alert" });
  const button = h("button.primary.danger", { disabled: true }, "Delete the model");
  const typed = h("input", {
    autocomplete: "off",
    autocapitalize: "off",
    oninput: () => (button.disabled = typed.value.trim() !== name),
  });

  async function onsubmit(event) {
    event.preventDefault();
    try {
      await call("DELETE", ["models", name]);
      dispatchEvent(new CustomEvent("deleted", { detail: name }));
    } catch (problem) {
      refusal.replaceChildren(refusalOf(problem));
    }
  }

  const form = h(
    "form.stack",
    { onsubmit },
    field(`Type its name, ${name}`, typed),
    refusal,
    h("p", button),
  );
  const about = "Its closes, books, portfolios, alerts and activity go too. This cannot be undone.";
  return { element: formCard("Delete the model", about, form), update() {} };
}
