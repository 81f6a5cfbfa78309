"""Tells the rows that sum others from holdings, and checks the holdings against them."""

import itertools
import math
import re

from sgdlm.errors import InputError
from sgdlm.files.statements.instruments import is_cash_label, is_class
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.statement import MEASURES
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.vocabulary import plain

_WORD = r"(sub ?-?)?(totals?|totale|totaal|totalt|summe|summa|gesamt\w*|合计|合計)"
_WHOLE = re.compile(
    rf"\W*((grand|account|portfolio|overall|positions?) )?{_WORD}"
    r"( (account|portfolio|market|net))?( (value|assets|holdings|positions|général|general))?\W*"
    r"|sum:|net assets|net asset value"
)
_PART = re.compile(rf".*\b{_WORD}\b.*|sum")


def without_totals(lines: list[Lot], notes: list[str]) -> tuple[list[Lot], Lot | None]:
    """The holdings of one table, and the row that gives their total if there is one."""
    if not all(line.lot for line in lines):
        lines = [line for line in lines if not line.lot]
    counted = any("quantity" in line.numbers for line in lines)
    runs = [
        (doubtful, list(run))
        for doubtful, run in itertools.groupby(lines, lambda line: _may_sum(line, counted))
    ]
    plain_sums = _sums([line for doubtful, run in runs if not doubtful for line in run])
    held: list[Lot] = []
    totals: list[Lot] = []
    for at, (doubtful, run) in enumerate(runs):
        if not doubtful:
            held += run
            continue
        beside = [_sums(each) for _, each in runs[max(at - 1, 0) : at + 2] if each is not run]
        for line in run:
            named = _is_whole(line) and not _is_traded(line)
            sums = named or any(_agree(line, each) for each in (*beside, plain_sums))
            (totals if sums else held).append(line)
    for line in held:
        if not line.name or spelled_date(line.name):
            raise InputError(f"{line.place} has an amount, but no symbol. Add one, or remove it.")
    everything = _sums(held)
    whole = next((line for line in totals if _agree(line, everything)), None)
    stated = [line for line in totals if _is_whole(line) and "sub" not in _label(line)]
    if not whole and len(stated) == 1 and len({line.currency for line in held}) == 1:
        whole, what = stated[0], _measure(stated[0])
        notes.append(
            f"{whole.place} gives a total of {whole.numbers[what]:,.2f}, but the rows sum to "
            f"{everything[what][0]:,.2f}. Check that the file is complete."
        )
    if totals:
        notes.append("Left out the rows of totals.")
    return held, whole


def sum_of(lines: list[Lot], what: str) -> float:
    return math.fsum(line.numbers.get(what, 0) for line in lines)


def _label(line: Lot) -> str:
    return plain((line.symbol or line.description or line.name or line.label)[:80])


def _is_whole(line: Lot) -> bool:
    return _WHOLE.fullmatch(_label(line)) is not None


def _is_traded(line: Lot) -> bool:
    """TOTAL is also a company, but then it has a price or an ISIN."""
    identified = any(len(each) > 8 and _label(line) != plain(each) for each in line.identifiers)
    return identified or {"quantity", "price"} <= line.numbers.keys()


def _may_sum(line: Lot, counted: bool) -> bool:
    if not line.name or _is_whole(line) or _WHOLE.fullmatch(plain(line.label[:80])):
        return True
    if _is_traded(line) or is_cash_label(line.name):
        return False
    heading = counted and "quantity" not in line.numbers and is_class(line.name)
    return heading or _PART.fullmatch(_label(line)) is not None


def _measure(line: Lot) -> str:
    return next(what for what in MEASURES if what in line.numbers)


def _sums(lines: list[Lot]) -> dict[str, tuple[float, int]]:
    """Each column's sum, and the number of roundings in it."""
    return {what: (sum_of(lines, what), len(lines)) for what in MEASURES}


def _agree(line: Lot, sums: dict[str, tuple[float, int]]) -> bool:
    total, count = sums[what := _measure(line)]
    slack = min(0.006 * count if what == "weight" else 0.5 * count, 0.002 * abs(total))
    return count > 0 and abs(line.numbers[what] - total) <= slack
