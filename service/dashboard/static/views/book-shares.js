// A book's ratios are of its net asset value, and say what share of that they leave out.

import { counted, percent } from "../format.js";

/** Such as "40.0%" and then `words`, or null if the figures cover the whole book. */
export function shareLeftOut({ unmodelled, unmodelled_share: share, currency }, words = "") {
  const apart = Object.values(unmodelled);
  if (!apart.length) return null;
  if (!share) return counted(apart.length, "position");
  const size = share < 0.001 ? "under 0.1%" : percent(share, 1);
  const unknown = apart.filter((each) => each.value == null || each.currency !== currency).length;
  return size + words + (unknown ? ` and ${counted(unknown, "position")} of unknown value` : "");
}

export const wholeOf = (totals) => (shareLeftOut(totals) ? "the net asset value" : "the value");

export const fractionOf = (amount, { net_asset_value: whole }) =>
  whole > 0 ? amount / whole : null;

/** The words under a ratio. */
export const qualified = (text, totals) =>
  shareLeftOut(totals) ? `${text}; ${shareLeftOut(totals)} left out` : text;
