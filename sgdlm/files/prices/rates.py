"""Tells yields and spreads, which are levels of any sign, from prices."""

import re

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.files.prices.shapes import Shapes
from sgdlm.files.tables.vocabulary import is_yield, plain
from sgdlm.wording import listed

_YEARS = r"\d\d? ?(?:y|yrs?|years?)|y ?\d\d?"
_MONTHS = r"\d\d?(?:[.,]5)? ?(?:m|mos?|months?|w|wks?|weeks?)"
_TENOR = rf"(?:{_YEARS}|{_MONTHS})"
_ISSUER = r"(?:us|ust|usd|de|bund|gb|uk|gilt|gbp|jp|jgb|fr|oat|it|btp|es|ca|au|ch|eu|eur|treasury)"
# Whole names only, since "High Yield Fund" and "1-3 Year Treasury" are prices.
_RATE = re.compile(
    rf"{_YEARS}|{_ISSUER} ?{_TENOR}(?:t ?=rr)?|{_TENOR} {_ISSUER}"
    rf"|(?:.* )?(?:{_TENOR}|bond|treasury|real|par) (?:.* )?(?<!high )(?:yield|rate)"
    r"|(?:.* )?(?:spread|oas)|(?:.* )?(?:interest|policy|swap|deposit|funds|repo) rate"
    rf"|(?:{_ISSUER} ?)?(?:{_TENOR} ?)?(?:sofr|sonia|estr|eonia|saron|effr|(?:eur|l|t|st|n)ibor)"
    rf"(?: ?{_TENOR})?"
    # The codes of FRED, Yahoo and Bloomberg.
    r"|dgs\d\d?(?:mo)?|dtb\d\w*|dfii\d\d?|t\d\d?y(?:\d[ym]|ie|ff)|fedfunds|[ab]aa10y|baml[ch]0a\w+"
    r"|\^(?:irx|fvx|tnx|tyx)|usgg\d\d?(?:yr|m)(?: index)?"
)
_HIGHEST = 30  # percent. Above it, a series named 10Y is the price of a bond or a future.


def evident_rates(
    symbols: list[str], fields: list[str], percent: Mask, series: Indices, shapes: Shapes
) -> Mask:
    """Which series are rates by their names and sizes, or as levels that carry a percent sign."""
    names = [re.sub(r"[\s_-]+", " ", plain(symbol[:80])).removesuffix(" (%)") for symbol in symbols]
    rates = np.array([_RATE.fullmatch(name) is not None for name in names])
    # 3M is also a company, so months count only beside years.
    if rates.any():
        rates |= [re.fullmatch(_MONTHS, name) is not None for name in names]
        rates &= ~(shapes.size > _HIGHEST)
    rates |= list(map(is_yield, fields))
    if percent.any() and not shapes.mostly(shapes.accumulates):
        rates |= (np.bincount(series, percent, len(symbols)) > 0) & shapes.lingers
    return rates


def marks_no_rate(values: Vector) -> Mask:
    """Codes for a missing value, which a rate's own sign cannot give away."""
    codes: Mask = np.isin(np.abs(values), (99.99, 999, 999.99, 9999, 99999)) | (values == -99)
    return codes


def doubts_on_units(symbols: list[str], rates: Mask, shapes: Shapes) -> list[str]:
    names, doubts = np.array(symbols, dtype=object), []
    if (small := rates & (shapes.size < 0.2) & (shapes.step > 0) & (shapes.step < 0.0009)).any():
        doubts.append(f"{listed(names[small])} may be fractions. If so, multiply them by 100.")
    if (large := rates & (shapes.size > 2 * _HIGHEST)).any():
        doubts.append(f"{listed(names[large])} may be in basis points. If so, divide them by 100.")
    return doubts
