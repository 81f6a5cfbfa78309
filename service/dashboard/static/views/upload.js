// From a dropped price file to a loading model: a new one, or the one named by `into`.

import { call } from "../api.js";
import { h } from "../dom.js";
import { notice } from "../widgets/notice.js";
import { readOnlyNotice } from "./key.js";
import { loadForm, unknownTo } from "./load.js";
import { overrule, question, settled } from "./questions.js";
import { previewOf } from "./reading.js";

export function uploadView({ into, taken }) {
  let file, options, isStray;
  let latest = 0;
  const [result, answers] = [h("div.stack.result", { tabindex: -1 }), h("div")];
  const input = h("input.unseen", {
    type: "file",
    onchange() {
      take([...input.files]);
      // The same file may be chosen again once it is mended.
      input.value = "";
    },
  });
  const prompt = h("strong", "Drop a price file here, or choose one");
  const zone = h(
    "label.drop",
    input,
    prompt,
    h(
      "span",
      "A yfinance export, or CSV, Excel, Parquet or JSON. Several files can come in one zip.",
    ),
  );

  function take(files, wasStray = false) {
    if (!files.length) return;
    [file, options, isStray] = [files[0], {}, wasStray];
    if (files.length === 1) return read();
    latest++;
    answers.replaceChildren();
    result.replaceChildren(
      notice("warn", "One file at a time.", "Put them in one zip file, and drop that."),
    );
  }

  function settle(changes) {
    options = changes ? { ...options, ...changes } : {};
    read();
  }

  async function read() {
    const turn = ++latest;
    element.classList.add("chosen");
    prompt.textContent = `${file.name}: drop or choose another file to replace it`;
    answers.replaceChildren(settled(options, settle) ?? "");
    result.replaceChildren(h("p.empty", "Reading the file…"));
    let isForeign = false;
    const parts = await Promise.all([
      call("POST", ["prices", "preview"], { file, query: { ...options, model: into } }),
      into && call("GET", ["models", into]),
    ]).then(
      ([preview, model]) => {
        const { symbols } = preview;
        isForeign =
          model && symbols.length > 1 && unknownTo(model, symbols).length === symbols.length;
        return [
          previewOf(preview),
          overrule(options, settle),
          loadForm({ file, options, preview, model, taken }),
        ];
      },
      (problem) => [
        problem.option
          ? question(problem, settle)
          : notice("bad", "The file could not be read.", problem.message),
        (problem.option || Object.keys(options).length > 0) &&
          overrule(options, settle, { open: problem.message.includes("among the rates") }),
      ],
    );
    if (turn !== latest) return;
    if (isStray && isForeign && element.isConnected)
      return dispatchEvent(new CustomEvent("foreign", { detail: file }));
    result.replaceChildren(...parts.filter(Boolean));
    result.focus({ preventScroll: true });
  }

  const hover = (isOver) => () => zone.classList.toggle("over", isOver);
  const introduction = into
    ? [
        h("h2", "Add prices"),
        h(
          "p.about",
          "Days after the model's last close are added. Earlier ones fill its gaps, and where they disagree with it, you choose which prices count.",
        ),
      ]
    : [
        h("h1", "Start with your prices"),
        h(
          "p.about",
          "Daily closes of two or more series give you forecasts, portfolio weights and a stress index. A year or more works best. Nothing is stored until you have seen how the file was read.",
        ),
      ];
  const element = h(
    "section.card.upload.takes-files.writes",
    {
      ondragover: hover(true),
      ondragleave: hover(false),
      ondrop: hover(false),
      onfiles: (event) => take(event.detail, event.isStray),
    },
    introduction,
    zone,
    answers,
    result,
  );
  return { element: h("div", readOnlyNotice(), element) };
}
