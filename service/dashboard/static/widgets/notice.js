// A boxed message, and lists of sentences.

import { h } from "../dom.js";

const MOST_UNFOLDED = 3;

/** `tone` is "info", "warn" or "bad". */
export const notice = (tone, title, text, ...more) =>
  h(`div.notice.${tone}`, h("p", h("strong", title), " ", text), more);

/** Sentences of one kind differ only in their symbols, dates and numbers. */
const kindOf = (text) => text.match(/(?<![^ ])[a-z]{2,}(?![^ ,.:])/g)?.join(" ");

/** Only repetitions are folded, so a sentence that says something new always shows. */
export function sentences(texts) {
  const list = (part) =>
    h(
      "ul",
      part.map((text) => h("li", text)),
    );
  const [shown, rest, seen] = [[], [], new Map()];
  for (const text of texts) {
    const count = (seen.get(kindOf(text)) ?? 0) + 1;
    seen.set(kindOf(text), count);
    (count > MOST_UNFOLDED ? rest : shown).push(text);
  }
  if (rest.length <= 1) return texts.length > 0 && list(texts);
  return [list(shown), h("details", h("summary", `${rest.length} more like these`), list(rest))];
}
