// A boxed message, and lists of them that fold away when they are long.

import { h } from "../dom.js";

const MOST_UNFOLDED = 3;

/** `tone` is "info", "warn" or "bad". */
export const notice = (tone, title, text, ...more) =>
  h(`div.notice.${tone}`, h("p", h("strong", title), " ", text), more);

export function sentences(texts) {
  const list = (part) =>
    h(
      "ul",
      part.map((text) => h("li", text)),
    );
  if (texts.length <= MOST_UNFOLDED + 1) return texts.length > 0 && list(texts);
  const rest = texts.slice(MOST_UNFOLDED);
  return [
    list(texts.slice(0, MOST_UNFOLDED)),
    h("details", h("summary", `${rest.length} more`), list(rest)),
  ];
}
