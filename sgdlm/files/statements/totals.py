"""Tells the rows that sum others from holdings."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from sgdlm.files.statements.labels import (
    TOTAL,
    class_of,
    is_cash_label,
    is_class,
    is_whole_total,
    names_forward,
    words_of,
)
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.statement import MEASURES
from sgdlm.files.tables.vocabulary import is_ticker


@dataclass(eq=False)
class TotalRow:
    line: Lot
    whole: bool  # its label names no part
    agreed: bool = False  # it was found to sum the holdings from one of its ends to the other
    ends: tuple[Lot, ...] = ()  # or else those are the holdings since the last heading
    rows: float = 0.0  # their sum
    bare: bool = False  # nothing but its amount makes it a total
    mixed: bool = False  # they name several currencies

    @property
    def measure(self) -> str:
        return next(what for what in MEASURES if what in self.line.numbers)

    @property
    def amount(self) -> float:
        return self.line.numbers[self.measure]


def agrees(stated: float, total: float, count: int, what: str, rounding: float = 0.5) -> bool:
    """To within what rounding `count` rows may have lost."""
    each = 0.006 if what in ("weight", "quantity") else rounding
    slack = min(each * (count + 1), (0.002 if rounding == 0.5 else 0.03) * abs(total))
    return count > 0 and abs(abs(stated) - abs(total)) <= slack + 1e-9 * abs(total)


class _Running:
    """Sums of lines from the first on, and the places where a section begins or ends."""

    def __init__(self) -> None:
        self.sums = {what: [0.0] for what in MEASURES}
        self.count, self.edges = 0, list[int]()
        self._sorted: dict[str, list[tuple[float, int]]] = defaultdict(list)
        self.mark()

    def add(self, line: Lot) -> None:
        self.count += 1
        for what, sums in self.sums.items():
            sums.append(sums[-1] + (line.amount(what) or 0))

    def mark(self) -> None:
        if self.edges[-1:] != [self.count]:
            self.edges.append(self.count)
            for what, sums in self.sums.items():
                bisect.insort(self._sorted[what], (sums[-1], self.count))

    def last_edge(self) -> int:
        return next((at for at in reversed(self.edges) if at < self.count), 0)

    def since(self, start: int, what: str) -> float:
        return self.sums[what][-1] - self.sums[what][start]

    def start_of(self, line: Lot, anywhere: bool) -> int | None:
        """The edge from which the lines up to here give this one's amount."""
        what = next(what for what in MEASURES if what in line.numbers)
        amount, starts = line.numbers[what], [0, self.last_edge()]
        for size in (amount, -amount) if anywhere else ():
            at = bisect.bisect(self._sorted[what], (self.sums[what][-1] - size, 0))
            starts += [start for _, start in self._sorted[what][max(at - 1, 0) : at + 1]]
        for start in starts:
            if agrees(amount, self.since(start, what), self.count - start, what, line.rounding):
                return start
        return None


def without_totals(lines: list[Lot]) -> tuple[list[Lot], list[TotalRow]]:
    """The holdings and headings, and the totals. One above its rows stays as their heading."""
    counted = {line.table for line in lines if "quantity" in line.numbers and line.name}
    names = {words_of(line.name or line.cells[0]) for line in lines}
    claims = {line: _claim(line, line.table in counted, names) for line in lines if line.numbers}
    if all(is_class(line.name) or _is_whole(line) for line in claims):  # an allocation to classes
        claims = {line: claim * _is_whole(line) for line, claim in claims.items()}
    below = _sums_below(lines, claims)
    kept, spans, run = list[Lot](), dict[TotalRow, tuple[int, int]](), _Running()
    for before, line in zip(lines[:1] + lines, lines, strict=False):
        if _place(before) != _place(line):
            run.mark()
        claim = claims.get(line, "")
        start = run.start_of(line, claim != "bare") if claim not in ("", "cash") else None
        heads = line in below and (start is None or not TOTAL.search(words_of(_label(line))))
        heads &= start is None or bool(line.name)
        if line.numbers and not (heads or start is not None or claim == "surely"):
            run.add(line)
            kept.append(line)
            continue
        if heads or not line.numbers:
            heading = Lot(line.place, line.row, [_label(line)], line.table, line.part)
            kept.append(heading if heads else line)
        if line.numbers:
            total = TotalRow(line, _is_whole(line), agreed=heads or start is not None)
            total.bare = claim == "bare"
            start = run.last_edge() if start is None else start
            total.rows = run.since(start, total.measure)
            spans[total] = (run.count, run.count + below[line]) if heads else (start, run.count)
        run.mark()
    held = [line for line in kept if line.numbers]
    changes = list(itertools.accumulate(_changes_of_currency(held)))
    for total, (start, end) in spans.items():
        if start < (end := min(end, len(held))):
            total.ends = held[start], held[end - 1]
            total.mixed = changes[end - 1] > changes[start]
    return kept, list(spans)


def totals_of(lines: list[Lot], totals: list[TotalRow]) -> list[TotalRow]:
    """Those that are of these lines, and of no others."""
    kept = set(lines)
    return [total for total in totals if kept.issuperset(total.ends)]


def _changes_of_currency(lines: list[Lot]) -> Iterator[bool]:
    last = ""
    for line in lines:
        yield bool(last and line.currency and last[:2] != line.currency[:2])  # GBp is GBP
        last = line.currency or last


def _place(line: Lot) -> tuple[int, int, list[str]]:
    return line.table, line.part, line.accounts


def _sums_below(lines: list[Lot], claims: dict[Lot, str]) -> dict[Lot, int]:
    """The lines that sum those below them, and how many those are."""
    below, run = {}, _Running()
    upwards = lines[::-1] if any(claims.values()) else []
    for after, line in zip(upwards[:1] + upwards, upwards, strict=False):
        if after.table != line.table:
            run = _Running()
        if line.numbers and not claims[line]:
            run.add(line)
            continue
        claim = claims.get(line, "")
        anywhere = claim in ("label", "surely") or (claim == "bare" and bool(claims.get(after)))
        start = run.start_of(line, anywhere) if claim else None
        if start is not None and (claim != "cash" or _is_cash(after, line)):
            below[line] = run.count - start
        elif claim == "cash":
            run.add(line)
            continue
        run.mark()
    return below


def _is_cash(line: Lot, heading: Lot) -> bool:
    """Cash heads other cash, but may equal the stocks below it by chance."""
    labelled = is_cash_label(line.name) or class_of(line.name) == "cash"
    return line.name != heading.name and (labelled or line.numbers.get("price") == 1)


def _label(line: Lot) -> str:
    return line.symbol or line.description or line.name or line.cells[0]


def _is_whole(line: Lot) -> bool:
    return is_whole_total(_label(line)) or is_whole_total(line.cells[0])


def _claim(line: Lot, counted: bool, names: set[str]) -> str:
    """How it may be a total: "surely", or if it agrees, by its "label", "bare" or as "cash"."""
    label, numbers = _label(line), line.numbers
    leg = line.due and (is_cash_label(label) or names_forward(label))
    if line.forward or (leg and not TOTAL.search(words_of(label))):
        return ""  # a forward's second leg is as large as its first
    # TOTAL is also a company, but then it has a price or an ISIN.
    traded = {"quantity", "price"} <= numbers.keys() or any(
        len(each) > 8 and not TOTAL.search(words_of(each)) for each in line.identifiers
    )
    if traded and line.name and not TOTAL.search(words_of(label)):
        return ""
    if _is_whole(line):
        # A spreadsheet's total may sum the prices too, which then do not give its value.
        summed = not line.identifiers and 0 < line.ratio < 0.5 and not line.description
        return "label" if traded and not summed else "surely"
    if not line.name:
        return "surely" if any(TOTAL.search(words_of(each)) for each in line.cells[:3]) else "label"
    if traded or (is_cash_label(label) and not TOTAL.search(words_of(label))):
        return "cash" if not traded and _is_bare(line) and is_class(label) else ""
    uncounted = counted and "quantity" not in numbers
    words = words_of(label)
    if is_cash_label(label):
        return "label"
    if TOTAL.search(words) and (uncounted or not is_ticker(line.symbol)):
        part = " ".join(TOTAL.sub("", words).removeprefix(" for").split())
        named = part in names or is_class(part)
        return "surely" if (uncounted and not line.identifiers) or named else "label"
    if not line.symbol and TOTAL.search(words_of(line.cells[0])) and uncounted:
        return "label"
    if is_class(label) and (uncounted or not is_ticker(label)):
        return "label"
    return "bare" if uncounted and _is_bare(line) and not is_ticker(line.symbol) else ""


def _is_bare(line: Lot) -> bool:
    named_twice = line.identifiers or (line.symbol and line.description)
    return not named_twice and line.numbers.keys().isdisjoint(("quantity", "price"))
