// The one way to write: a dry run, a preview if the write needs a second look, and a receipt that
// can undo it.
//
// A request is {method, path, query, json, file}, with `path` from below the model, and:
//   title, action  the preview's question, and the button that goes on
//   deletes        what is lost, in a sentence, if it deletes something. It is always previewed.
//   isSlight       true if it needs no preview, since the Undo on its receipt is enough
//   done           the receipt's title, or a function from the receipt to it
//   notes          a function from the receipt to the notes that are worth showing
//   book           the only book above which the receipt belongs

import { call } from "./api.js";
import { h } from "./dom.js";
import { changesOf, warningsOf } from "./views/changes.js";
import { question } from "./views/questions.js";
import { showReceipt } from "./views/receipts.js";
import { confirmed } from "./widgets/confirm.js";
import { notice, sentences } from "./widgets/notice.js";

const WAIT_SECONDS = 3;
const SAME = "Nothing changed, since that was so already.";

const send = (name, { method, path, query, json, file }, more) =>
  call(method, ["models", name, ...path], { query: { ...more, ...query }, json, file });

/** True if the request may be sent. It throws what the write itself would be refused with. */
export async function approved(name, request) {
  const { title, action, deletes } = request;
  if (request.isSlight) return true;
  const preview = await send(name, request, { dry_run: true, wait: 0 });
  if (!preview.changes.review && !deletes) return true;
  const content = [deletes, changesOf(preview)];
  return confirmed({ title, action, content, danger: Boolean(deletes) });
}

/** Sends the request with no preview, and shows its receipt. */
export async function commit(name, request, wait = WAIT_SECONDS) {
  const receipt = await send(name, request, { wait });
  const { done, book, notes = () => receipt.notes ?? [] } = request;
  const title = typeof done === "function" ? done(receipt) : receipt.activity == null ? SAME : done;
  const undoing = writer(name);
  const onclick = () => undoing.undo(receipt.activity, book);
  const tone = receipt.status === "failed" ? "bad" : receipt.warnings.length ? "warn" : "info";
  const lines = [...warningsOf(receipt), ...receipt.changes.summary, ...notes(receipt)];
  const parts = [
    sentences([...new Set(lines)].filter((line) => line !== title)),
    receipt.activity != null && h("p", h("button.writes", { type: "button", onclick }, "Undo")),
    undoing.element,
  ];
  showReceipt(name, { tone, title, parts, book });
  dispatchEvent(new Event("written"));
  return receipt;
}

/** What to show for a refusal. `settle({option: value})` answers one that asks a question. */
export function refusalOf(problem, settle, verdict = "Nothing was changed.") {
  if (problem.status === undefined) throw problem;
  if (problem.option && settle) return question(problem, settle);
  if (!problem.isPassing) return notice("bad", verdict, problem.message);
  const advice = " If it was stored all the same, the activity under Corrections lists it.";
  return notice("bad", "Please try again.", [problem.message, advice]);
}

/**
 * Writes to one model, and says in `element` why one was refused.
 * `write(request, refused)` gives the receipt, or null if it was cancelled or refused.
 * `refused(problem)` may give what to show in place of the plain refusal.
 */
export function writer(name) {
  const element = h("div.refusal", { role: "alert" });
  let isBusy = false;

  async function write(request, refused = (problem) => refusalOf(problem, again(request))) {
    // A second click must not send it twice.
    if (isBusy) return null;
    isBusy = true;
    element.replaceChildren();
    try {
      return (await approved(name, request)) ? await commit(name, request) : null;
    } catch (problem) {
      element.replaceChildren(h("div", refused(problem)));
      element.scrollIntoView({ block: "nearest" });
      return null;
    } finally {
      isBusy = false;
    }
  }

  const again = (request) => (answer) =>
    write({ ...request, query: { ...request.query, ...answer } });

  function undo(id, book) {
    const request = {
      method: "POST",
      path: ["activity", id, "undo"],
      title: `Undo entry ${id}?`,
      action: "Undo it",
      done: `Entry ${id} was undone.`,
      book,
    };
    return write(request, (problem) => {
      if (problem.entry == null) return refusalOf(problem);
      const onclick = () => undo(problem.entry);
      const button = h("button", { type: "button", onclick }, `Undo entry ${problem.entry}`);
      return notice("warn", "Nothing was changed.", problem.message, h("p", button));
    });
  }

  return { element, write, undo };
}
