// A question that must be answered before anything else is done.

import { h } from "../dom.js";

/** True if the user presses `action`. `content` is a node, a string, or a list of them. */
export function confirmed({ title, content, action, danger = false }) {
  const parts = [content]
    .flat(Infinity)
    .map((part) => (typeof part === "string" ? h("p", part) : part));
  const dialog = h(
    "dialog.card",
    { "aria-label": title },
    h(
      "form.stack",
      { method: "dialog" },
      h("h2", title),
      parts,
      h(
        "div.actions",
        h(danger ? "button.primary.danger" : "button.primary", { value: "yes" }, action),
        // A second press of Enter must not agree to what has not been read.
        h("button", { value: "no", autofocus: true }, "Cancel"),
      ),
    ),
  );
  // The question is about this page, so going back withdraws it.
  const withdraw = () => dialog.close();
  addEventListener("hashchange", withdraw);
  document.body.append(dialog);
  dialog.showModal();
  dialog.scrollTop = 0;
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      removeEventListener("hashchange", withdraw);
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}
