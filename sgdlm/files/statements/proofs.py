"""Holds the rows against the file's own totals, and finds the total of them all."""

import math
from collections import defaultdict
from dataclasses import dataclass

from sgdlm.files.statements.labels import SUBTOTAL, is_cash_label, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.statement import MEASURES
from sgdlm.files.statements.tables import Page
from sgdlm.files.statements.totals import TotalRow, agrees
from sgdlm.files.tables.currencies import iso_currency
from sgdlm.wording import listed

_MONEY = ("base_value", "value")
_ACCRUED = 0.03  # an account's value may hold interest and dividends that no row lists


@dataclass
class Sums:
    """What a total of some lines may be, by each measure."""

    net: dict[str, list[float]]
    count: int
    currencies: dict[str, set[str | None]]
    interest: float  # the most that its bonds may have accrued

    def is_known(self, what: str, total: Lot) -> bool:
        """Whether the lines can be added at all, and in the total's currency."""
        if what not in _MONEY:
            return what in self.net
        named = {*self.currencies[what], iso_currency(total.units.get(what, ""))} - {None}
        return what in self.net and len(named) <= 1

    def give(self, what: str, total: Lot, slack: float = 0) -> bool:
        amount = total.numbers[what]
        return any(
            agrees(amount, each, self.count, what, total.rounding) or abs(amount - each) < slack
            for each in self.net.get(what, [])
        )


def sums_of(lines: list[Lot]) -> Sums:
    """A total may count shorts as they are written, and leave out what futures stand for."""
    net = {}
    for what in MEASURES:
        sizes = [(line, line.amount(what)) for line in lines]
        needed = (size for line, size in sizes if line.kind not in ("future", "cash", "other"))
        if None not in needed and any(size is not None for _, size in sizes):
            own = math.fsum(size or 0 for _, size in sizes)
            written = math.fsum(line.numbers.get(what, size or 0) for line, size in sizes)
            futures = math.fsum(size or 0 for line, size in sizes if line.kind == "future")
            # Cash may be given as a quantity alone.
            cash = (line for line, size in sizes if size is None and line.kind == "cash")
            own += math.fsum(line.amount("quantity") or 0 for line in cash) * (what in _MONEY)
            net[what] = [own, written, own - futures]
    currencies: dict[str, set[str | None]] = {
        "value": {line.valued_in for line in lines if "value" in line.numbers},
        "base_value": {line.valued_in for line in lines if "base_value" not in line.numbers},
    }
    bonds = (abs(line.amount("base_value") or 0) for line in lines if line.kind == "bond")
    return Sums(net, len(lines), currencies, _ACCRUED * math.fsum(bonds))


def proves_all(lines: list[Lot], totals: list[TotalRow]) -> bool:
    """Whether some total counts every one of the lines."""
    sums = sums_of(lines if totals else [])
    return any(sums.give(total.measure, total.line) for total in totals)


def checked_total(
    lines: list[Lot], totals: list[TotalRow], labelled: list[Lot], base: str | None, page: Page
) -> float | None:
    """The file's total of exactly these lines. `labelled` are the totals outside its tables."""
    if not totals and not labelled:
        return None
    everything = sums_of(lines)
    groups: dict[tuple[int, str | None], list[Lot]] = defaultdict(list)
    for line in lines:
        if line.table >= 0:
            groups[line.table, line.account].append(line)
            groups[line.table, None].append(line)
    sums = {place: sums_of(group) for place, group in groups.items()} if totals else {}
    wholes: dict[tuple[int, str | None], TotalRow] = {}
    found = []
    for total in totals:
        line = total.line
        place = (line.table, line.account if (line.table, line.account) in sums else None)
        own = sums.get(place, everything)
        accrued = own.interest * (total.whole and not total.agreed)
        if total.measure in _MONEY and everything.give(total.measure, line):
            found.append(line)
        elif total.measure in _MONEY and own.give(total.measure, line, accrued):
            wholes[place] = total
        elif not total.agreed and not _is_misplaced(total, everything):
            _remark(total, own, page)
            if _is_of_all(total) and total.measure in _MONEY:
                wholes.setdefault(place, total)
    bare = [total.line for total in totals if total.bare]
    if len(bare) == 1 and found in ([], bare):
        page.warn(
            f"{bare[0].place}: {listed([bare[0].name])} of {max(bare[0].numbers.values()):,.2f} "
            "equals the rows beside it, so it was left out as their total. If it is held, give it "
            "a quantity."
        )
    covered = sum(sums[place].count for place in wholes if place in sums) == len(lines)
    stated = _of_accounts(labelled, lines, everything, page)
    parts = stated or found[-1:] or [total.line for total in wholes.values() if covered]
    what = "base_value" if all("base_value" in line.numbers for line in parts) else "value"
    # It must be in the statement's currency, and not a sum of several.
    units = {iso_currency(line.units.get(what, "")) for line in parts}
    if not stated and not (len(parts) == 1 and base and not found):
        units |= everything.currencies[what]
    elif not base:
        units |= everything.currencies["base_value"]
    return _sum(parts, what) if parts and len((units | {base}) - {None}) <= 1 else None


def _sum(parts: list[Lot], what: str) -> float:
    return math.fsum(line.numbers.get(what, 0) for line in parts)


def _is_of_all(total: TotalRow) -> bool:
    return total.whole and not any(SUBTOTAL.search(words_of(c)) for c in total.line.cells[:3])


def _is_misplaced(total: TotalRow, sums: Sums) -> bool:
    """A footer of a label and one number may have it in any column."""
    near = (each for what in MEASURES for each in sums.net.get(what, []))
    lone = len(total.line.numbers) == 1
    return lone and any(agrees(total.amount, each, sums.count, "value") for each in near)


def _remark(total: TotalRow, own: Sums, page: Page) -> None:
    what, above = total.measure, total.rows
    near = what in _MONEY and 0 < total.amount - above < own.interest
    if own.is_known(what, total.line) and not own.give(what, total.line) and not near:
        rows = own.net[what][0] if _is_of_all(total) or not total.ends else above
        page.warn(_disagreement(total.line.place, total.amount, rows))


def _of_accounts(labelled: list[Lot], lines: list[Lot], sums: Sums, page: Page) -> list[Lot]:
    """The stated values of the accounts, if they are of all the lines and of no others."""
    each = {line.account: line for line in reversed(labelled)}
    slack = _ACCRUED * abs(_sum(list(each.values()), "value"))
    whole = [e for e in labelled if sums.give("base_value", _in_base(e), slack * (len(each) == 1))]
    if whole or (each.keys() != {line.account for line in lines} and each.keys() != {""}):
        return whole[:1]
    parts = list(each.values())
    total = _in_base(parts[0], _sum(parts, "value"))
    if sums.is_known("base_value", total) and not sums.give("base_value", total, slack):
        securities = [line for line in lines if not is_cash_label(line.name)]
        if sums_of(securities).give("base_value", total):
            return []
        amount = total.numbers["base_value"]
        page.warn(_disagreement(total.place, amount, sums.net["base_value"][0]))
    return parts


def _in_base(line: Lot, amount: float | None = None) -> Lot:
    numbers = {"base_value": line.numbers["value"] if amount is None else amount}
    units = {"base_value": line.units.get("value", "")}
    return Lot(line.place, line.row, line.cells, numbers=numbers, units=units)


def _disagreement(place: str, stated: float, rows: float) -> str:
    return (
        f"{place} gives a total of {stated:,.2f}, but the rows sum to {rows:,.2f}. Check that the "
        "file is complete."
    )
