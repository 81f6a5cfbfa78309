// Views as they are typed or pasted: a symbol, a return and perhaps a confidence on each line.

import { exactPercent } from "../format.js";

const USUAL_CONFIDENCE = 0.5;
const MOST_RETURN = 3;

function lineOf(separator, marks) {
  const number = String.raw` *${separator} *([-+−]?(?:\d+${marks}?\d*|${marks}\d+)(?: *%)?)`;
  return new RegExp(`^(.+?)${number}(?:${number})?(?: *${separator})*$`);
}
// Beside semicolons and tabs, a comma is a decimal mark.
const LINES = [lineOf("[;\t]", "[.,]"), lineOf(",", "[.]")];
const DECIMAL_COMMA = /, +[-+−]?\d+,\d+ *%?$/;
const HEADER = /^(symbol|ticker)[,;\t] *expected[_ ]returns?([,;\t] *confidence)?[,;]?$/i;

export const viewsAsText = (rows) =>
  rows
    .map(({ symbol, view, trust }) => `${symbol}, ${exactPercent(view)}, ${exactPercent(trust)}`)
    .join("\n");

/** `{expected_returns, confidence}`, or else the `fault` of the first line that is unclear. */
export function readViews(text) {
  const lines = text.split("\n").flatMap((line) => line.trim() || []);
  // Under a file's header, bare numbers are the file's fractions.
  const isFile = HEADER.test(lines[0] ?? "");
  const views = new Map();
  for (const line of lines.slice(isFile ? 1 : 0)) {
    const { symbol, fault, ...numbers } = readLine(line, isFile);
    if (fault) return { fault: `“${line}”: ${fault}` };
    if (views.has(symbol)) return { fault: `${symbol} has two views. Keep one.` };
    views.set(symbol, numbers);
  }
  const column = (key) => Object.fromEntries([...views].map(([name, each]) => [name, each[key]]));
  return { expected_returns: column("view"), confidence: column("trust") };
}

const sizeOf = (text) => Number.parseFloat(text.replace("−", "-").replace(",", "."));
const fromPercent = (text) => Number((sizeOf(text) / 100).toPrecision(12));
const isBare = (text) => !text.endsWith("%");
const either = (text) =>
  `Write ${exactPercent(sizeOf(text))} or ${exactPercent(fromPercent(text))}, with the sign.`;

function readLine(line, isFile) {
  const [, symbol, mean, sure] = LINES.map((form) => form.exec(line)).find(Boolean) ?? [];
  if (!symbol || DECIMAL_COMMA.test(line))
    return { fault: "Write a symbol, a return and a confidence, as in “KO, 8.5%, 50%”." };
  if (!isFile && isBare(mean) && sizeOf(mean) !== 0 && Math.abs(sizeOf(mean)) < 1)
    return { fault: `The return is unclear. ${either(mean)}` };
  if (!isFile && sure && isBare(sure) && sizeOf(sure) === 1)
    return { fault: `The confidence is unclear. ${either(sure)}` };
  const view = isFile && isBare(mean) ? sizeOf(mean) : fromPercent(mean);
  // No one means a confidence of under 1%.
  const isFraction = sure && isBare(sure) && sizeOf(sure) <= 1;
  const trust = !sure ? USUAL_CONFIDENCE : isFraction ? sizeOf(sure) : fromPercent(sure);
  if (Math.abs(view) > MOST_RETURN)
    return { fault: `The return is ${exactPercent(view)}. Give one from −300% to 300% a year.` };
  if (trust < 0 || trust > 1) return { fault: "Give a confidence from 0% to 100%." };
  return { symbol, view, trust };
}
