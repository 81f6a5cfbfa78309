"""The government yields and the volatility indices that are known by their symbols."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from sgdlm.market.pricing_facts import UNDERLYING, Facts, curve_of, is_yield, pricing
from sgdlm.market.tenors import days_in, years_in

_TENOR = r"(?P<count>\d\d?(?:[.,]5)?) ?(?P<unit>y|yrs?|years?|m|mos?|months?|w|wks?|weeks?)"
# A currency's curve is its safest government's. The euro's others have curves of their own.
_ISSUERS = {
    **dict.fromkeys(("us", "ust", "treasury"), "USD"),
    **dict.fromkeys(("de", "bund"), "EUR"),
    **dict.fromkeys(("gb", "uk", "gilt"), "GBP"),
    **dict.fromkeys(("jp", "jgb"), "JPY"),
    **{"ca": "CAD", "au": "AUD", "ch": "CHF"},
    **{"fr": "FR", "oat": "FR", "it": "IT", "btp": "IT", "es": "ES"},
}
_ISSUER = f"(?P<issuer>{'|'.join(_ISSUERS)})"
_YAHOO = {"^irx": "us3m", "^fvx": "us5y", "^tnx": "us10y", "^tyx": "us30y"}
_TREASURY = r"(?P<count>\d\d?) (?P<unit>mo|yr)|1\.5 month"  # its own file's columns
# Whole names only, so that no real yield, spread, swap or corporate yield is among them. Where two
# series have one tenor, the earlier pattern wins: par yields come first.
_YIELDS = [
    (r"dgs(?P<count>\d\d?)(?P<unit>mo)?", "USD"),
    (_TREASURY, "USD"),
    (r"usgg(?P<count>\d\d?)(?P<unit>yr|m)(?: index)?", "USD"),
    (rf"{_ISSUER} ?{_TENOR}(?:t ?=rr| yield)?", None),
    (rf"{_TENOR} {_ISSUER}(?: yield)?", None),
    (_TENOR, None),
]
# Each index under its usual names, and last the fund that stands in for it.
_SP500 = "spx gspc sp500 s&p500 inx spy"
_NASDAQ, _RUSSELL = "ndx nasdaq100 qqq", "rut rty russell2000 iwm"
_VOLATILITIES = [
    ("vix vixcls", _SP500, "30D"),
    ("vix9d", _SP500, "9D"),
    ("vix3m vxv vxvcls", _SP500, "3M"),
    ("vix6m", _SP500, "6M"),
    ("vix1y", _SP500, "1Y"),
    ("vxn vxncls", _NASDAQ, "30D"),
    ("rvx rvxcls", _RUSSELL, "30D"),
    ("vxd vxdcls", "dji djia indu djx dia", "30D"),
    ("vstoxx v2x v2tx", "sx5e stoxx50e eurostoxx50", "30D"),
    ("vdax vdaxnew v1x", "gdaxi dax", "30D"),
    ("vsmi v3x", "ssmi smi", "30D"),
    ("vhsi", "hsi", "30D"),
    ("vnky jniv", "n225 nky nikkei225", "30D"),
    ("indiavix", "nsei nifty nifty50", "30D"),
    ("axvi", "axjo as51 xjo", "30D"),
    ("vvix", "vix vixcls", "30D"),
    ("gvz gvzcls", "gld", "30D"),
    ("ovx ovxcls", "uso", "30D"),
    ("vxeem vxeemcls", "eem", "30D"),
]
_VOLATILITY = {name: row[1:] for row in _VOLATILITIES for name in row[0].split()}
# The Treasury heads its real yields so, in a file that starts at five years.
_REAL = re.compile(r"(5|7|10|20|30) YR")


class Admitted(NamedTuple):
    facts: dict[str, dict[str, Any]]
    doubtful: list[str]
    """The series that get none, since another has their place."""


def implied(series: Mapping[str, Facts]) -> dict[str, dict[str, Any]]:
    """The pricing facts that the symbols imply. `series` has every symbol, even with no facts."""
    named = defaultdict(list)
    for symbol in sorted(series):
        named[_index_name(symbol)].append(symbol)
    found: dict[str, dict[str, Any]] = {}
    for name in named.keys() & _VOLATILITY.keys():
        indices, tenor = _VOLATILITY[name]
        for underlying in [each for index in indices.split() for each in named.get(index, ())][:1]:
            facts = {UNDERLYING: underlying, "tenor": years_in(tenor)}
            found |= {symbol: dict(facts) for symbol in named[name]}
    rates = [symbol for symbol, facts in series.items() if facts.get("kind") == "rate"]
    points = {symbol: point for symbol in rates if (point := _point(symbol))}
    are_real = all(_REAL.fullmatch(each) for each in points if each.endswith((" YR", " MO")))
    for symbol, (_, curve, years) in points.items():
        # Anyone may head a column as the Treasury does.
        if series[symbol].get("currency") and re.fullmatch(_TREASURY, symbol.casefold()):
            curve = None
        if not (are_real and _REAL.fullmatch(symbol)):
            found[symbol] = {"tenor": years} | ({"curve": curve} if curve else {})
    return {symbol: found[symbol] for symbol in series if symbol in found}


def is_implied(symbol: str, facts: Facts) -> bool:
    """Whether the pricing facts among these are just what the symbol may have implied."""
    underlying: dict[str, Facts] = {facts[UNDERLYING]: {}} if facts.get(UNDERLYING) else {}
    # Another rate settles whether "10 YR" is nominal.
    beside = {**underlying, "1 YR": {"kind": "rate"}, symbol: facts}
    stated = {name: each for name, each in pricing(facts).items() if each is not None}
    return implied(beside).get(symbol) == stated


def admitted(offers: Mapping[str, Facts], series: Mapping[str, Facts]) -> Admitted:
    """Those of the implied facts that fit beside what is known of the `series`.

    Nothing is added to a series whose tenor or underlying is stated, even as None, nor to a curve
    that a user has laid out. A curve with no name may turn out to be any other.
    """
    taken: dict[object, set[str | None]] = defaultdict(set)
    stated: set[str | None] = set()
    for symbol, facts in series.items():
        if facts.get(UNDERLYING) or facts.get("tenor"):
            place, curve = _place(facts)
            taken[place].add(curve)
            if is_yield(facts) and not is_implied(symbol, facts):
                stated.add(curve)
    result = Admitted({}, [])
    for symbol in sorted(offers, key=_precedence):
        known = series.get(symbol, {})
        facts = {**offers[symbol], **known}
        if known.keys() & {"tenor", UNDERLYING} or not (is_yield(facts) or facts.get(UNDERLYING)):
            continue
        place, curve = _place(facts)
        if _may_be(curve, taken[place] | stated if is_yield(facts) else taken[place]):
            result.doubtful.append(symbol)
        else:
            taken[place].add(curve)
            result.facts[symbol] = {k: v for k, v in offers[symbol].items() if k not in known}
    return result


def _place(facts: Facts) -> tuple[object, str | None]:
    """What no two series may share, and the curve on which."""
    if underlying := facts.get(UNDERLYING):
        return (underlying, days_in(facts.get("tenor") or 30 / 365)), None
    return days_in(facts["tenor"]), curve_of(facts)


def _may_be(curve: str | None, others: Iterable[str | None]) -> bool:
    return any(None in (curve, other) or curve == other for other in others)


def _precedence(symbol: str) -> tuple[int, str]:
    point = _point(symbol)
    return point[0] if point else 0, symbol


@lru_cache(maxsize=65536)
def _index_name(symbol: str) -> str:
    """Such as `spx`, for ^SPX, .SPX, $SPX.X and SPX Index."""
    return re.sub(r"^[\^.$]|\.x$| index$|[ _-]", "", symbol.casefold())


@lru_cache(maxsize=65536)
def _point(symbol: str) -> tuple[int, str | None, float] | None:
    """A rate's rank among others of its tenor, its curve and its years."""
    name = re.sub(r"[\s_-]+", " ", symbol.casefold()).removesuffix(" (%)")
    for rank, (pattern, curve) in enumerate(_YIELDS):
        if found := re.fullmatch(pattern, _YAHOO.get(name, name)):
            parts = found.groupdict()
            years = years_in(parts["count"] + (parts["unit"] or "") if parts["count"] else name)
            curve = _ISSUERS.get(parts.get("issuer", ""), curve)
            return (rank + (name in _YAHOO), curve, years) if years else None
    return None
