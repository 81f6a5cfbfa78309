// Asks for the key that the service wants.

import { storeKey } from "../api.js";
import { h } from "../dom.js";
import { notice } from "../widgets/notice.js";

/** In place of a page that can only write. It shows only while the key may not. */
export const readOnlyNotice = () =>
  h("div.reads", notice("info", "This key may only read.", "Uploads need a key that may write."));

export function keyView(refusal, onEntered) {
  const key = h("input", {
    type: "password",
    autocomplete: "current-password",
    autofocus: true,
    required: true,
    // Anything else cannot be sent in a header.
    pattern: "\\s*[!-~]+\\s*",
    title: "A key has no spaces or accents.",
  });
  const lasting = h("input", { type: "checkbox" });
  function onsubmit(event) {
    event.preventDefault();
    storeKey(key.value.trim(), { lasting: lasting.checked });
    onEntered();
  }
  return {
    element: h(
      "form.card.narrow",
      { onsubmit },
      h("h1", "This service needs a key"),
      h("p.about", "Whoever runs it can make one with ", h("code", "sgdlm keys create"), "."),
      refusal && h("div", { role: "alert" }, notice("bad", "That key was refused.", refusal)),
      h("label.field", "API key", key),
      h("label.check", lasting, "Remember it on this device"),
      h("p", h("button.primary", "Open the dashboard")),
    ),
  };
}
