// Currency codes as people type them, and as the service wants them.

/** `usd` is USD, but `GBp` stays pence. Nothing typed is null. */
export function currencyCode(text) {
  const typed = text?.trim() ?? "";
  return /^(GBp|ZAc)$/.test(typed) ? typed : typed.toUpperCase() || null;
}

/** The attributes of a field for an exchange rate. */
export const PAIR = {
  pattern: "\\s*([A-Za-z]{3,5}\\s*/\\s*[A-Za-z]{3,5}|[A-Za-z]{6})\\s*",
  title: "Two currency codes, such as EUR/USD.",
  placeholder: "Such as EUR/USD",
};

/** `eurusd` and `eur / usd` are EUR/USD. */
export function pairCode(text) {
  const typed = text.trim().replace(/^(\w{3})(\w{3})$/, "$1/$2");
  return typed ? typed.split("/").map(currencyCode).join("/") : null;
}
