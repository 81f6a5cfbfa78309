// Building elements. Strings always become text, never markup.

/** `h("p.note", {title}, "text", child)`. Attributes named `on…` are listeners; null is left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...shown(rest));
  return element;
}

const filledWith = new WeakMap();

/** Replace the children. If they are as last time they stay, focused, selected or unfolded. */
export function fill(element, ...children) {
  const fresh = h("div", children);
  if (fresh.isEqualNode(filledWith.get(element) ?? null)) return;
  filledWith.set(element, fresh.cloneNode(true));
  const link = element.contains(document.activeElement) && document.activeElement.href;
  element.replaceChildren(...fresh.childNodes);
  if (link)
    [...element.querySelectorAll("a")]
      .find((each) => each.href === link)
      ?.focus({ preventScroll: true });
}

const isShown = (value) => value != null && value !== false;
const shown = (children) => children.flat(Infinity).filter(isShown);
