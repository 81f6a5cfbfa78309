// Light or dark: as the system is, until the user says otherwise.

import { h } from "./dom.js";

const STORED = "sgdlm-theme";
const PAPER_WIDTH = 660;
const system = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (system.matches ? "dark" : "light");

export function installTheme(button) {
  const other = () =>
    (localStorage.getItem(STORED) ?? systemTheme()) === "dark" ? "light" : "dark";
  const apply = () => {
    document.documentElement.style.colorScheme = localStorage.getItem(STORED) ?? "";
    button.textContent = other() === "dark" ? "Dark" : "Light";
    button.ariaLabel = `${button.textContent} theme`;
    repaintAll();
  };
  // Paper is white and narrow, and a canvas is not painted again for it unless it is told to be.
  addEventListener("beforeprint", () => {
    document.documentElement.style.colorScheme = "light";
    repaintAll(PAPER_WIDTH);
  });
  addEventListener("afterprint", apply);
  button.addEventListener("click", () => {
    if (other() === systemTheme()) localStorage.removeItem(STORED);
    else localStorage.setItem(STORED, other());
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}

function repaintAll(widest = Infinity) {
  for (const each of document.querySelectorAll(".painted"))
    each.dispatchEvent(new CustomEvent("repaint", { detail: widest }));
}

/** A colour of the style sheet as it is now, in the form rgb(…) that a canvas takes. */
export function colour(name) {
  const probe = document.body.appendChild(h("span", { style: { color: `var(--${name})` } }));
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

/** An element whose canvas needs `paint(width)` again when its width or the theme changes. */
export function painted(element, paint) {
  let width = 0;
  const repaint = () => width && paint(width);
  element.classList.add("painted");
  element.addEventListener("repaint", ({ detail }) => width && paint(Math.min(width, detail)));
  new ResizeObserver(([{ contentRect }]) => {
    if (Math.floor(contentRect.width) === width) return;
    width = Math.floor(contentRect.width);
    // Painting changes the height, which an observer may not do while it is being told of one.
    requestAnimationFrame(repaint);
  }).observe(element);
  return repaint;
}

export const canvasFont = (size) => `${size}px ${getComputedStyle(document.body).fontFamily}`;
