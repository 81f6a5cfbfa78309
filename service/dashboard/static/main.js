// Chooses the view from the address, and hands it each new state of its model.

import { storedKey, storeKey } from "./api.js";
import { fill, h } from "./dom.js";
import { address, addressDate, currentRoute } from "./routes.js";
import { installTheme } from "./theme.js";
import { keyView } from "./views/key.js";
import { modelView } from "./views/model.js";
import { forgetReceipt } from "./views/receipts.js";
import { uploadView } from "./views/upload.js";
import { Watch } from "./watch.js";
import { notice } from "./widgets/notice.js";

const LAST_MODEL = "sgdlm-model";
const [chooser, connection, forget, outage, stage, theme] = [
  "models",
  "connection",
  "forget-key",
  "outage",
  "view",
  "theme",
].map((id) => document.getElementById(id));

const watch = new Watch(onModels, onProblem);
const refresh = () => watch.poll();
let models = null;
let current = {};

function onModels(latest, scope) {
  models = latest;
  document.body.classList.toggle("read-only", scope === "read");
  setConnection(scope === "read" ? "Read only" : "Live", "good");
  fill(outage);
  route();
}

function onProblem(problem) {
  if (problem.status === 401) {
    const refusal = storedKey() && problem.message;
    storeKey(null);
    [models, current, chooser.hidden] = [null, {}, true];
    setConnection("Locked", "muted");
    fill(outage);
    show("key", () => keyView(refusal, refresh));
    return;
  }
  const stale = models?.length > 0 && "What is shown may be out of date. ";
  setConnection("Offline", "bad");
  fill(outage, notice("bad", problem.message, [stale, "This page reconnects by itself."]));
}

function setConnection(text, tone) {
  fill(connection, h(`span.light.${tone}`, text));
  forget.hidden = !storedKey();
}

function route() {
  if (!models) return;
  const place = currentRoute();
  if (!place.model && !place.isNew) {
    const usual = models.find(({ name }) => name === localStorage.getItem(LAST_MODEL)) ?? models[0];
    history.replaceState(null, "", usual ? address(usual.name) : "#/new");
    return route();
  }
  const model = models.find(({ name }) => name === place.model);
  listModels(model);
  watch.follow(model);
  if (model) {
    localStorage.setItem(LAST_MODEL, model.name);
    show(`model ${model.name}`, () => modelView()).update(model, place);
  } else if (place.isNew) {
    show("new", () => uploadView({ taken: models.map(({ name }) => name) }));
  } else {
    forgetReceipt(place.model);
    show(`missing ${place.model}`, () => missingView(place.model));
  }
  document.title = model ? `${model.name} · sgdlm` : "sgdlm";
}

function show(id, create) {
  if (current.id !== id) {
    // A past close belongs to the model that it was chosen for.
    if (current.id && current.id !== "key") addressDate(null);
    current = { id, view: create() };
    stage.replaceChildren(current.view.element);
    stage.querySelector("[autofocus]")?.focus();
  }
  return current.view;
}

function listModels(chosen) {
  const prompt = !chosen && h("option", { value: "", disabled: true }, "Models");
  fill(
    chooser,
    prompt,
    models.map(({ name }) => h("option", name)),
  );
  if (chooser.value !== (chosen?.name ?? "")) chooser.value = chosen?.name ?? "";
  chooser.hidden = !models.length;
}

const missingView = (name) => ({
  element: h(
    "section.card.narrow",
    h("h1", `There is no model called ${name}`),
    h("p", "It may have been deleted. ", h("a", { href: "#/" }, "Go to the start"), "."),
  ),
});

installTheme(theme);
chooser.addEventListener("change", () => {
  location.hash = address(chooser.value, currentRoute().section ?? "");
});
forget.addEventListener("click", () => {
  storeKey(null);
  location.reload();
});
// A file can be dropped anywhere. It goes to the upload that is showing, or else adds to the
// prices of the model that is showing. If it has none of that model's series, it starts another.
const hasFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  if (document.querySelector("dialog[open]")) return;
  const isReadOnly = document.body.classList.contains("read-only");
  const isStray = !stage.querySelector(".takes-files");
  if (isReadOnly || isStray) {
    const model = models?.find(({ name }) => name === currentRoute().model);
    location.hash = model ? address(model.name, "prices") : "#/new";
    route();
  }
  if (isReadOnly) return;
  handOver([...event.dataTransfer.files], isStray, event.target.closest?.(".card"));
});
addEventListener("foreign", ({ detail: file }) => {
  location.hash = "#/new";
  route();
  handOver([file]);
});
function handOver(detail, isStray = false, card = null) {
  const event = Object.assign(new CustomEvent("files", { detail }), { isStray });
  const taker = card?.querySelector(".takes-files") ?? stage.querySelector(".takes-files");
  taker?.dispatchEvent(event);
}
addEventListener("written", refresh);
addEventListener("deleted", ({ detail: deleted }) => {
  forgetReceipt(deleted);
  models = models.filter(({ name }) => name !== deleted);
  location.hash = "#/";
  route();
});
addEventListener("hashchange", () => {
  const { model, section, item } = currentRoute();
  // A model or a book that was made a moment ago is not in the list yet.
  const known = models?.find(({ name }) => name === model);
  if (!model || (known && (section !== "books" || !item || known.books.includes(item)))) route();
  scrollTo(0, 0);
  if (models) refresh();
});
refresh();
