"""Several books at one close: which holds which, each one's figures, and what changed."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from sgdlm.books.base import BaseBook, Day, close_of
from sgdlm.books.changes import changes_of
from sgdlm.books.history import Past
from sgdlm.books.limit_terms import reference_books
from sgdlm.books.nesting import reached
from sgdlm.books.overview_results import BookOverview, Overview, PartOfHolder
from sgdlm.books.report import beside
from sgdlm.books.results import BookRisk, Profit
from sgdlm.books.timeline import Timeline
from sgdlm.errors import InputError
from sgdlm.risk.engine import LEAST_VALUE
from sgdlm.wording import listed

Books = Mapping[str, BaseBook] | Iterable[BaseBook]


class Holder(NamedTuple):
    """What the report tells of a book that holds books, beyond its row."""

    risk: BookRisk
    month: Profit | None
    books: Mapping[str, str]
    """By the name of its position."""


class Morning(NamedTuple):
    overview: Overview
    holders: Mapping[str, Holder]


def overview(books: Books, date: Day = None) -> Overview:
    """Each book's value, profit, risk and limits, and what changed since the close before.

    Args:
        books: Books on one history, in a list or by name. Those that they hold are shown too.
        date: A past close. The latest by default.
    """
    return morning_of(*named(books), date).overview


def named(books: Books) -> tuple[Past, dict[str, BaseBook]]:
    """A library's books by name, and their one history."""
    given: Any = [books] if isinstance(books, BaseBook) else books
    every = [*(given.values() if isinstance(given, Mapping) else given)]
    if not every or not all(isinstance(each, BaseBook) for each in every):
        raise InputError("Give one or more books, in a list or in a mapping by name.")
    names = [*map(str, given)] if isinstance(given, Mapping) else [each.name for each in every]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Several books are called {listed(twice)}. Give each its own `name`.")
    if any(each._past is not every[0]._past for each in every):
        raise InputError("The books of an overview must be on the same history.")
    return every[0]._past, dict(zip(names, every, strict=True))


def morning_of(past: Past, given: Mapping[str, BaseBook], date: Day) -> Morning:
    close = close_of(past, date)
    books, holds = _with_those_held(given, close)
    rows, holders = dict[str, dict[str, Any]](), dict[str, Holder]()
    for name in _in_order(holds):
        rows[name], risk, month = _row(books[name], close)
        rows[name] |= {"holds": [*dict.fromkeys(holds[name].values())], "held_by": [], "parts": {}}
        if risk and holds[name]:
            holders[name] = Holder(risk, month, holds[name])
    for name, row in rows.items():
        for held in row["holds"]:
            rows[held]["held_by"].append(name)
            if name in holders and (part := _part(holders[name], held)):
                rows[held]["parts"][name] = part
    found = {name: BookOverview(**row) for name, row in rows.items()}
    answer = Overview(
        as_of=close,
        books=found,
        warnings=_warnings(found, books, close),
        periods_per_year=past.outlook_on(close).periods_per_year,
    )
    return Morning(answer, holders)


def _with_those_held(
    given: Mapping[str, BaseBook], close: dt.date
) -> tuple[dict[str, BaseBook], dict[str, dict[str, str]]]:
    """All the books, and those that each holds by the name of the position."""
    books, holds = dict(given), dict[str, dict[str, str]]()
    names = {book._timeline: name for name, book in books.items()}
    waiting = list(books)
    for name in waiting:
        timeline, holds[name] = books[name]._timeline, {}
        stated = timeline.stated_by(close)
        for position, each in (timeline.holdings[stated].books if stated else {}).items():
            if (other := timeline.books(label := each.book or "")) is None:
                continue
            if other not in names:
                while label in books:
                    label += "'"
                names[other], books[label] = label, BaseBook(label, other)
                waiting.append(label)
            holds[name][position] = names[other]
    return books, holds


def _in_order(holds: Mapping[str, Mapping[str, str]]) -> list[str]:
    sizes = {name: len(reached([name], lambda each: holds[each].values())) for name in holds}
    waiting, order = sorted(holds, key=lambda name: -sizes[name])[::-1], dict[str, None]()
    while waiting:
        if (name := waiting.pop()) not in order:
            order[name] = None
            waiting += reversed([*holds[name].values()])
    return list(order)


def _row(book: BaseBook, close: dt.date) -> tuple[dict[str, Any], BookRisk | None, Profit | None]:
    risk, month, row = None, None, dict[str, Any]()
    try:
        risk = book.risk(close)
    except InputError as error:
        row["error"] = str(error)
    except (ValidationError, ArithmeticError, np.linalg.LinAlgError):
        row["error"] = "Its figures are not finite. Check its sizes."
    if risk:
        shared = BookOverview.model_fields.keys() & BookRisk.model_fields.keys()
        row = {name: getattr(risk, name) for name in shared}
        if (whole := risk.net_asset_value or 0) >= LEAST_VALUE:
            row["value_at_risk_share"] = risk.value_at_risk / whole
        try:
            month = book._month(risk)
        except InputError as error:
            row["warnings"] = [*risk.warnings, f"The month's profit is not known. {error}"]
    if risk and month:
        row |= {"month_profit": month.profit, "month_return": month.total_return}
        row |= {"month_start": month.start, "warnings": [*risk.warnings, *month.warnings]}
    if book._timeline.limits and book._timeline.stated_by(close):
        limits = book.limits(close)
        row["limits"] = limits.limits
        if risk:
            row["warnings"] = [*row["warnings"], *beside(risk, limits).warnings]
    return row | changes_of(book, close, risk, row.get("limits", {})), risk, month


def _part(holder: Holder, book: str) -> PartOfHolder | None:
    risk = holder.risk
    rows = [row for name, row in risk.positions.items() if holder.books.get(name) == book]
    if not rows:
        return None
    part = sum(row.value_at_risk_contribution for row in rows)
    return PartOfHolder(
        currency=risk.currency,
        value=sum(row.value for row in rows),
        value_at_risk_contribution=part,
        share=part / risk.value_at_risk if risk.value_at_risk > 0 else None,
    )


def _warnings(
    rows: Mapping[str, BookOverview], books: Mapping[str, BaseBook], close: dt.date
) -> list[str]:
    held = {name: book._timeline for name, book in books.items() if book._timeline.stated_by(close)}
    warnings = []
    if failed := [name for name in held if rows[name].error]:
        warnings.append(f"There are no figures for {listed(failed)}, which cannot be valued.")
    # A fund that was never added to the firm is missing from its total.
    yardsticks = {other for each in held.values() for other in _references(each, close)}
    apart = [
        k for k, v in held.items() if not (rows[k].holds or rows[k].held_by or v in yardsticks)
    ]
    if apart and any(row.holds for row in rows.values()):
        warnings.append(f"No total includes {listed(apart)}, which no other book holds.")
    return warnings


def _references(timeline: Timeline, close: dt.date) -> list[Timeline | None]:
    """The books against which it is measured."""
    names = reference_books(timeline.limits)
    if (benchmark := timeline.benchmark_on(close)) and benchmark.is_book:
        names.append(benchmark.name)
    return [*map(timeline.books, names)]
