"""Lots that are listed under their holding, so that each share is counted once."""

import itertools
import math
import re
from collections.abc import Iterator

from sgdlm.files.statements.labels import (
    EVERY_ACCOUNT,
    TOTAL,
    any_of,
    is_cash_label,
    is_class,
    words_of,
)
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.tables import Page
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.vocabulary import is_ticker

_LOT = any_of("lot tax_lot tranche lote lotto partia лот")
_OF_A_CONTRACT = {"strike", "volatility", "coupon", "duration"}
_CONTRACT = re.compile(r"(?i)\d+ .* (call|put)")  # an option that does not name its underlying


def without_repeated_lots(lines: list[Lot], page: Page) -> list[Lot]:
    """Either a holding's own row is kept, or else its lots, which take its names."""
    for line in lines:  # a holding's sum over its accounts repeats them as a lot would
        words = words_of(line.account)
        line.lot |= bool(words and (EVERY_ACCOUNT.fullmatch(words) or TOTAL.fullmatch(words)))
    summaries = {line.name for line in lines if line.numbers and not line.lot}
    lines = [line for line in lines if not (line.lot and line.name in summaries)]
    kept = [line for head, lots in _under_headings(lines) for line in _counted(head, lots, page)]
    runs = itertools.groupby(kept, lambda line: (line.table, line.name, line.account))
    once = [line for _, run in runs for line in _without_summary(list(run))]
    if sum(bool(line.numbers) for line in once) < sum(bool(line.numbers) for line in lines):
        page.origin.notes.append("Left out the lots that repeat a holding's own row.")
    return once


def _under_headings(lines: list[Lot]) -> Iterator[tuple[Lot, list[Lot]]]:
    head, lots = None, list[Lot]()
    for line in lines:
        if head and line.table == head.table and line.numbers and _is_lot_of(line, head):
            lots.append(line)
            continue
        if head:
            yield head, lots
        head, lots = line, []
    if head:
        yield head, lots


def _is_lot_of(line: Lot, head: Lot) -> bool:
    name = line.name
    if not head.name or (name and name == head.name) or line.identifiers:
        return False
    if not name:
        counted = "quantity" in line.numbers or line.acquired
        return bool(counted) and not TOTAL.search(words_of(line.cells[0])) and _may_hold(head)
    if _names_a_lot(name):
        return _may_hold(head)
    if line.symbol and line.description:
        return False
    if _CONTRACT.fullmatch(name):
        return is_ticker(head.name)
    # A ticker's row may be repeated under the company's name.
    alike = line.numbers == head.numbers and len(line.numbers) > 1 and "price" in line.numbers
    return alike and " " in name and is_ticker(head.name.lstrip("/"))


def _names_a_lot(name: str) -> bool:
    if not re.search(r"\d", name) and len(name) > 8:
        return False
    rest = _LOT.sub("", words := words_of(name))
    numbered = rest != words and name != "LOT" and not re.search(r"[^\d ]", rest)
    return numbered or bool(spelled_date(re.sub(r"(?i)^(acquired|bought|opened):? ", "", name)))


def _may_hold(head: Lot) -> bool:
    if "quantity" in head.numbers and "price" in head.numbers:
        return True
    label = is_class(head.name) and not is_ticker(head.name)
    return not (label or is_cash_label(head.name) or TOTAL.match(words_of(head.name)))


def _counted(head: Lot, lots: list[Lot], page: Page) -> list[Lot]:
    if not lots:
        return [head]
    if options := [line for line in lots if _CONTRACT.fullmatch(line.name)]:
        for line in options:
            line.symbol, line.description = f"{head.name} {line.name}", ""
        own = [line for line in lots if not line.symbol.startswith(f"{head.name} ")]
        shares = own or head.numbers.get("quantity")
        return (_counted(head, own, page) if shares else []) + options
    # A row with no name below the lots may be their total, or that of the whole table.
    marked = [at for at, line in enumerate(lots) if line.name or line.acquired]
    end = marked[-1] + 1 if marked else len(lots)
    if not marked and head.numbers:
        end = _lots_that_sum(head, lots)
    lots, rest = lots[:end], lots[end:]
    if not lots:
        return [head, *rest]
    if "quantity" not in head.numbers and (not head.numbers or "quantity" in lots[0].numbers):
        summary = not marked and len(lots) > 2 and _sums_to(lots[-1], lots[:-1])
        return [*_named_after(head, lots[:-1] if summary else lots), *rest]
    # The first lot may bear the name, and the others leave it blank.
    first = spelled_date(head.acquired) and all(line.acquired and not line.name for line in lots)
    if first and not (_sums_to(head, lots) and head.acquired in {line.acquired for line in lots}):
        return [head, *_named_after(head, lots), *rest]
    if not _sums_to(head, lots) and (what := _measure(head, lots)):
        page.warn(
            f"{head.place} gives {head.name} a {what.split('_')[-1]} of {head.numbers[what]:,.2f}, "
            f"but its lots sum to {_sum(lots, what):,.2f}. The first figure was taken."
        )
    return [head, *rest]


def _lots_that_sum(head: Lot, lots: list[Lot]) -> int:
    """How many of the unmarked rows below a holding make up its quantity."""
    sums = itertools.accumulate(line.numbers.get("quantity", 0) for line in lots)
    wanted = head.numbers.get("quantity", math.nan)
    return next((at for at, total in enumerate(sums, 1) if math.isclose(total, wanted)), 0)


def _named_after(head: Lot, lots: list[Lot]) -> list[Lot]:
    for line in lots:
        line.acquired = line.acquired or line.name or "?"
        line.symbol, line.identifiers = head.symbol, head.identifiers
        line.description, line.tags = head.description, head.tags | line.tags
        line.accounts, line.classes = line.accounts or head.accounts, line.classes or head.classes
        line.currency, line.short = line.currency or head.currency, line.short or head.short
        line.terms, line.expiry = line.terms or head.terms, line.expiry or head.expiry
        line.said = head.said | {what: text for what, text in line.said.items() if text}
        line.numbers |= {what: head.numbers[what] for what in _OF_A_CONTRACT & head.numbers.keys()}
    return lots


def _without_summary(run: list[Lot]) -> list[Lot]:
    """Of rows that all bear the name, the first or last may have no day of purchase of its own."""
    if len(run) < 2 or not run[0].name:
        return run
    if not run[0].numbers and run[1].numbers:
        run = _named_after(run[0], run[1:]) if run[1].acquired else run
    for summary, lots in ((run[0], run[1:]), (run[-1], run[:-1])):
        dated = all(spelled_date(line.acquired) or line.acquired.isdecimal() for line in lots)
        undated = not re.search(r"\d{2}", summary.acquired)
        if lots and dated and undated and _sums_to(summary, lots):
            return [summary]
    return run


def check_unmarked_summaries(lines: list[Lot], page: Page) -> None:
    """With no day of purchase and no total to tell, a row that sums its neighbours may be a lot."""
    for _, each in itertools.groupby(lines, lambda line: (line.table, line.name, line.account)):
        run = list(each)
        if len(run) > 2 and not any(line.acquired for line in run) and _sums_to(run[0], run[1:]):
            what = _measure(run[0], run[1:])
            page.warn(
                f"{run[0].place} may be the sum of the lots of {run[0].name} below it. Took "
                f"{_sum(run, what):,.2f} in all, and not {run[0].numbers[what]:,.2f}."
            )


def _measure(head: Lot, lots: list[Lot]) -> str:
    shared = (what for what in ("quantity", "value", "weight") if what in head.numbers)
    return next((what for what in shared if all(what in line.numbers for line in lots)), "")


def _sum(lots: list[Lot], what: str) -> float:
    return math.fsum(line.numbers[what] for line in lots)


def _sums_to(head: Lot, lots: list[Lot]) -> bool:
    what = _measure(head, lots)
    slack = len(lots) * (0.0006 if what == "quantity" else 0.006)
    return bool(what) and math.isclose(_sum(lots, what), head.numbers[what], abs_tol=slack)
