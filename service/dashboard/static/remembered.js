// The book that was last chosen on any page. A tab keeps its own, and a new tab takes the latest.

const key = (modelName) => `sgdlm-book:${modelName}`;

/** The book may have been deleted since. */
export const rememberedBook = (modelName) =>
  sessionStorage.getItem(key(modelName)) ?? localStorage.getItem(key(modelName));

export function rememberBook(modelName, book) {
  for (const storage of [sessionStorage, localStorage]) storage.setItem(key(modelName), book);
}

const readingKey = (modelName, book) => `sgdlm-reading:${modelName}/${book}`;

/** The account and the currency with which a book's last file was read. */
export const rememberedReading = (modelName, book) =>
  JSON.parse(localStorage.getItem(readingKey(modelName, book))) ?? {};

export function rememberReading(modelName, book, { account, default_currency }) {
  localStorage.setItem(readingKey(modelName, book), JSON.stringify({ account, default_currency }));
}

const factorsKey = (modelName) => `sgdlm-factors:${modelName}`;

export const rememberedFactors = (modelName) =>
  JSON.parse(localStorage.getItem(factorsKey(modelName))) ?? [];

export function rememberFactors(modelName, names) {
  localStorage.setItem(factorsKey(modelName), JSON.stringify(names));
}
