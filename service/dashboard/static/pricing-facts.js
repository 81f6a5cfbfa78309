// The facts about a series by which options, bonds and forwards are priced, in words.

const IN_A_YEAR = { Y: 1, M: 12, D: 365 };

/**
 * A tenor as the service reads it back exactly, such as "3M".
 * @param {number | null | undefined} years
 * @returns {string}
 */
export function tenorText(years) {
  if (!years) return "";
  for (const [unit, each] of Object.entries(IN_A_YEAR)) {
    const count = Math.round(years * each);
    if (count / each === years) return `${count}${unit}`;
  }
  return `${years}Y`;
}

/**
 * Such as "10Y yield, curve USD". It is empty for a series that prices nothing.
 * @param {{ implied_volatility_of?: string, curve?: string, tenor?: number, currency?: string }} facts
 * @param {string | null} base The model's currency.
 * @returns {string}
 */
export function useOf({ implied_volatility_of: underlying, curve, tenor, currency }, base) {
  if (underlying) return `${tenorText(tenor)} volatility of ${underlying}`.trim();
  const name = curve ?? currency ?? base;
  return tenor ? `${tenorText(tenor)} yield${name ? `, curve ${name}` : ""}` : "";
}
