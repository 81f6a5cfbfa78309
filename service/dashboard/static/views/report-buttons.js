// The buttons that open a report, or save it as a workbook.

import { open, storedKey } from "../api.js";
import { h } from "../dom.js";
import { saveFetched } from "../widgets/download.js";

const button = (text, onclick) => h("button", { type: "button", onclick }, text);

/** `query()` gives the report's terms, with a `date`. `unsaved` says why a file was not saved. */
export function reportButtons(name, path, query) {
  const unsaved = h("div", { role: "alert" });
  const download = (pressed, format, more) =>
    saveFetched(pressed, unsaved, async () => {
      const asked = { ...query(), format, ...more };
      const response = await open("GET", path, { query: asked });
      return [`${name}-${asked.date}.${format}`, await response.blob()];
    });

  // A link cannot carry a key, so with one the report is saved instead of opened.
  function report({ target }) {
    const given = Object.entries(query()).filter(([, value]) => value != null);
    const href = `v1/${path.join("/")}?${new URLSearchParams(given)}`;
    return storedKey() ? download(target, "html") : window.open(href, "_blank");
  }

  const workbook = ({ target }) => download(target, "xlsx", { labelled: true });
  return { buttons: [button("Report", report), button("Workbook", workbook)], unsaved };
}
