// Calls to the service, with the user's key. Addresses are relative, to work behind a proxy.

const KEY = "sgdlm-key";

/** A refusal, or with status 0 no answer at all. `option` and `choices` settle a file, and
 * `entry` is the later write that stands in an undo's way. */
class Problem extends Error {
  constructor(status, { detail, option, choices, entry }) {
    super(detail ?? `The service answered with the status ${status}.`);
    Object.assign(this, { status, option, choices, entry });
  }

  get isPassing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

export const storedKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function storeKey(key, { lasting = false } = {}) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
  if (key) (lasting ? localStorage : sessionStorage).setItem(KEY, key);
}

/** The response, if it is a success. `path` is the list of segments after /v1. */
export async function open(method, path, { query = {}, json, file, signal } = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const url = new URL(`v1/${path.map(encodeURIComponent).join("/")}`, document.baseURI);
  url.search = new URLSearchParams(
    given.flatMap(([key, value]) => [value].flat().map((each) => [key, each])),
  );
  const headers = {};
  if (storedKey()) headers.Authorization = `Bearer ${storedKey()}`;
  if (json || file)
    headers["Content-Type"] = json ? "application/json" : "application/octet-stream";
  if (file?.name) {
    const name = encodeURIComponent(file.name.toWellFormed()).replace(/['()*]/g, escape);
    headers["Content-Disposition"] = `attachment; filename*=UTF-8''${name}`;
  }
  const body = json ? JSON.stringify(json) : file;
  const response = await fetch(url, { method, headers, body, signal, cache: "no-store" }).catch(
    lost,
  );
  if (!response.ok) throw new Problem(response.status, await response.json().catch(() => ({})));
  return response;
}

export async function call(method, path, options) {
  const response = await open(method, path, options);
  return response.status === 204 ? null : response.json().catch(lost);
}

// Reads name the day and the revision, so that all figures on a page belong to its heading.
const read = ({ name, revision }, path, query) =>
  call("GET", ["models", name, ...path], { query: { revision, ...query } });

export const readDay = (model, path, query) => read(model, path, { date: model.as_of, ...query });

export const readDays = (model, path, query) => read(model, path, { end: model.as_of, ...query });

function lost() {
  throw new Problem(0, { detail: "The service does not answer." });
}
