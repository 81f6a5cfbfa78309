"""The currency of the account, and of each line's price and value."""

import bisect
import math
import statistics
from collections import defaultdict

from sgdlm.files.statements.context import stated_currencies
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.multipliers import multiplier_of
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page
from sgdlm.files.statements.totals import TotalRow
from sgdlm.files.tables.currencies import SHARED_SIGNS, iso_currency
from sgdlm.market.currencies import MINOR
from sgdlm.wording import listed

_SIGNED = {"$": "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP", "¥": "JPY CNY", "￥": "JPY CNY"}
_SIGNED |= {"kr": "SEK NOK DKK ISK", "kr.": "SEK NOK DKK ISK", "元": "CNY TWD HKD"}
# Units to the dollar, to within a factor of two for decades. They tell a rate from a mistake.
_ROUGHLY = {"GBP": 0.7, "EUR": 0.9, "USD": 1, "CHF": 1, "CAD": 1.3, "AUD": 1.3, "SGD": 1.4}
_ROUGHLY |= {"NZD": 1.5, "ILS": 3.6, "PLN": 3.7, "MYR": 4, "CNY": 7, "DKK": 6.5, "HKD": 7.8}
_ROUGHLY |= {"NOK": 8, "SEK": 8.5, "CZK": 22, "TWD": 31, "THB": 34, "JPY": 120, "KRW": 1200}


def major(code: str | None) -> str | None:
    return MINOR.get(code or "", code)


def rough_rate(source: str | None, target: str | None) -> float | None:
    """What one unit of a currency is worth in another, to within a factor of two."""
    known = source in _ROUGHLY and target in _ROUGHLY
    return _ROUGHLY[target or ""] / _ROUGHLY[source or ""] if known else None


def is_plausible(rate: float, source: str | None, target: str | None) -> bool | None:
    """Whether this may turn one currency into the other. None if that is not known."""
    return 0.5 < rate / usual < 2 if (usual := rough_rate(source, target)) else None


def is_stated_rate(rate: float, line: Lot) -> bool:
    stated = line.numbers.get("rate")
    forms = (stated, 1 / stated, stated / 100) if stated else ()
    return any(math.isclose(rate, form, rel_tol=0.012) for form in forms)


def settle_currencies(
    lines: list[Lot],
    totals: list[TotalRow],
    labelled: list[Lot],
    page: Page,
    options: PositionOptions,
) -> str | None:
    """Fill in the currencies of the lines, and give the account's if the file shows it."""
    _follow_titles(lines, stated_currencies(page))
    sums = [total.line for total in totals if total.whole] + labelled
    base = _named(lines, sums, page) or options.default_currency
    summed = any(total.agreed and total.mixed and total.measure == "value" for total in totals)
    converted, base = _conversion(list(filter(_may_be_converted, lines)), base, summed, page)
    signs = _signs(lines, base, options, page)
    for line in lines:
        own = signs.get(line.currency, line.currency) or None
        line.converted = converted and _may_be_converted(line)
        line.valued_in = base if line.converted else _unit(line, "value", own, signs)
        line.priced_in = _unit(line, "price", own, signs)
        if not (own or line.units.get("price")):
            line.priced_in = line.valued_in
        if not (own or line.units.get("value")) and iso_currency(line.units.get("price", "")):
            same = not base or 0.98 < line.ratio / multiplier_of(line) < 1.02
            line.valued_in = line.priced_in if same else line.valued_in
    return base or _evident(lines)


def _follow_titles(lines: list[Lot], stated: dict[int, str]) -> None:
    """Where the accounts of one file differ in currency, a line has that of the title above it."""
    starts = sorted(stated)
    for line in lines if len(set(stated.values())) > 1 else ():
        if not line.currency and (at := bisect.bisect(starts, line.row)):
            line.currency = stated[starts[at - 1]]


def _unit(line: Lot, what: str, own: str | None, signs: dict[str, str]) -> str | None:
    unit = line.units.get(what, "")
    if unit in SHARED_SIGNS:
        return own if own and own in _SIGNED[unit] else signs.get(unit) or None
    return unit if unit not in ("", "%") else own or signs[""] or None


def _named(lines: list[Lot], sums: list[Lot], page: Page) -> str | None:
    """From a title, a column, the heading of the values, or the total."""
    valued = [line for line in lines if "value" in line.numbers]
    twice = [line for line in lines if "base_value" in line.numbers]
    equal = (line for line in twice if line.numbers["base_value"] == line.numbers.get("value") != 0)
    for found in (
        set(stated_currencies(page).values()),
        {line.units["account"] for line in lines if "account" in line.units},
        {line.units.get("base_value", "") for line in twice},
        {line.currency or line.units.get("value", "") for line in equal},
        {line.units.get("value", "") for line in valued if line.currency or "value" in line.units}
        if not twice
        else set(),
        {line.units.get("base_value") or line.units.get("value", "") for line in sums},
        {line.currency for line in lines if line.numbers.get("rate") == 1},
    ):
        if len(found) == 1 and (code := iso_currency(min(found))):
            return major(code)
    return None


def _may_be_converted(line: Lot) -> bool:
    """Its value names no currency, so it may be in the row's or in the account's."""
    bare = "value" in line.numbers and not iso_currency(line.units.get("value", ""))
    return bare and bool(iso_currency(line.currency)) and "base_value" not in line.numbers


def _conversion(
    lines: list[Lot], base: str | None, summed: bool, page: Page
) -> tuple[bool, str | None]:
    """Whether the values are in the account's currency, and which that is."""
    rates = defaultdict(list)
    for line in lines:
        if line.kind in ("security", "bond") and line.ratio:
            rate = line.ratio / multiplier_of(line)
            pence = major(line.currency) == "GBP" and line.kind == "security"
            pence &= line.currency == "GBp" or 0.005 < rate < 0.025
            slack = 0.06 if line.kind == "bond" else 0.005
            rate = rate * 100 if pence and not math.isclose(rate, 1, rel_tol=slack) else rate
            rates[major(line.currency)].append(1 if math.isclose(rate, 1, rel_tol=slack) else rate)
        elif line.forward and (quantity := line.numbers.get("quantity")):  # a leg, as it seems
            rate = abs(line.numbers["value"] / quantity)
            if is_plausible(rate, line.currency, base or "USD"):
                rates[major(line.currency)].append(rate)
    typical = {code: statistics.median_low(each) for code, each in rates.items()}
    home = [code for code, rate in typical.items() if rate == 1]
    abroad = {code: rate for code, rate in typical.items() if rate != 1}
    account = base or (home[0] if len(home) == 1 else None)
    if abroad and set(home) <= {account} and account not in abroad:
        likely = (is_plausible(rate, code, account) is not False for code, rate in abroad.items())
        return (True, account) if any(likely) else (False, base)
    currencies = {major(line.currency) for line in lines}
    if len((currencies | {base}) - {None}) < 2 or abroad:
        return False, base
    # With no prices to tell, the weights or the total may show that the values are of one kind.
    hinted = {iso_currency(line.units.get("cost", "")) for line in lines}
    hint = hinted.pop() if len(hinted) == 1 and not typical else None
    if _weighs_alike(lines) or hint or (summed and not typical):
        if not (base or hint):
            page.warn(
                f"The rows are in {listed(sorted(filter(None, currencies)))}, but their values "
                "seem to be in one currency, which the file does not name. Give default_currency."
            )
        return True, base or hint
    if summed and len(home) > 1:
        page.warn(
            f"The total adds {listed(sorted(filter(None, home)))} as if they were one. Took each "
            "value to be in the currency of its row."
        )
    return False, base


def _weighs_alike(lines: list[Lot]) -> bool:
    """Whether a unit of value has the same weight in every currency."""
    sums: dict[tuple[str, str | None], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for line in lines:
        if "weight" in line.numbers and line.account == lines[0].account:
            each = sums[line.account, major(line.currency)]
            each[:] = each[0] + abs(line.numbers["weight"]), each[1] + abs(line.numbers["value"])
    whole = sum(weight for weight, _ in sums.values())
    ratios = [weight / value for weight, value in sums.values() if value and weight > whole / 100]
    return len(ratios) > 1 and max(ratios) < 1.015 * min(ratios)


def _signs(
    lines: list[Lot], base: str | None, options: PositionOptions, page: Page
) -> dict[str, str]:
    """The currency that each vague sign stands for. "" is a number that has none."""
    signs = {"": options.default_currency or base or ""}
    seen = {line.currency for line in lines}
    for line in lines:
        units = (line.units.get(what, "") for what in ("value", "price", "base_value"))
        seen |= {u for u in units if not (line.currency and line.currency in _SIGNED.get(u, ""))}
    for sign in sorted(seen & SHARED_SIGNS):
        given = options.default_currency
        signs[sign] = given or (base if base and base in _SIGNED[sign] else "")
        if sign == "$" and not signs[sign]:
            signs[sign] = "USD"
            page.origin.notes.append(
                "Took $ as US dollars. If it is another, give default_currency."
            )
        elif not signs[sign]:
            codes = listed(_SIGNED[sign].split(), "or")
            page.warn(f"Could not tell which currency {sign} is, {codes}: give default_currency.")
    if "$" in signs and seen <= {"$", "", "%"}:
        signs[""] = signs["$"]
    return signs


def _evident(lines: list[Lot]) -> str | None:
    """The one currency of everything, if no value was converted."""
    if any(line.converted or "base_value" in line.numbers for line in lines):
        return None
    valued = {line.valued_in for line in lines if "value" in line.numbers or line.kind == "cash"}
    others = {line.priced_in for line in lines if "value" not in line.numbers} - {None}
    seen = set(map(major, valued | others))
    return seen.pop() if len(seen) == 1 and valued and valued.isdisjoint(MINOR) else None
