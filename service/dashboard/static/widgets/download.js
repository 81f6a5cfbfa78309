// Saving a file, and any table as CSV.

import { fill, h } from "../dom.js";
import { notice } from "./notice.js";

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Saves the [name, blob] that `fetched()` gives, or says in `place` why there is none. */
export async function saveFetched(button, place, fetched) {
  button.disabled = true;
  fill(place);
  try {
    save(...(await fetched()));
  } catch (problem) {
    const cause = problem.status === undefined ? "The download was cut off." : problem.message;
    fill(place, notice("bad", "Nothing was saved.", cause));
  } finally {
    button.disabled = false;
  }
}

/** `lines()` gives the header and then each row, as numbers and text. */
export function csvButton(lines) {
  function onclick({ target }) {
    const title = target.closest(".card")?.querySelector("h2, h1")?.textContent ?? "table";
    const name =
      title
        .toLowerCase()
        .match(/[\p{L}\d]+/gu)
        ?.join("-") ?? "table";
    const text = lines().map((cells) => `${cells.map(cell).join(",")}\n`);
    // The mark tells Excel that the text is UTF-8.
    save(`${name}.csv`, new Blob(["\ufeff", ...text], { type: "text/csv" }));
  }
  return h("button.plain.csv", { type: "button", title: "Download as CSV", onclick }, "CSV");
}

const SHOWN_NUMBER = /^[−+]?\d[\d,]*(\.\d+)?%?$/;

/** A number as a page shows it, in the form that a spreadsheet reads. Other text stays text. */
export function figureIn(text) {
  if (!SHOWN_NUMBER.test(text)) return text === "–" ? null : text;
  const number = Number(text.replace("−", "-").replace(/[,%]/g, ""));
  return text.endsWith("%") ? Number((number / 100).toPrecision(12)) : number;
}

function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const inert = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",\n\r]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
