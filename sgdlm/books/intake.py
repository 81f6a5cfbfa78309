"""Taking a user's holdings: their date, their series, and what the user should be told."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sgdlm.books.history import Marks, Past
from sgdlm.books.lines import Resolution, matches
from sgdlm.books.positions import Holdings
from sgdlm.books.results import Held
from sgdlm.books.valuation import Account
from sgdlm.books.warnings import left_out, warnings_of
from sgdlm.errors import InputError
from sgdlm.wording import listed

# A broker's file often comes before that evening's closes, but not a week before.
_AHEAD = dt.timedelta(days=7)


class Taken(NamedTuple):
    date: dt.date
    holdings: Holdings
    """With the series that its names mean."""
    notes: list[str]
    warnings: list[str]
    held: Held


def take(
    past: Past,
    holdings: Holdings,
    date: dt.date | None,
    last_close: dt.date | None,
    so_far: Mapping[dt.date, Holdings],
) -> Taken:
    """Raises InputError unless the holdings can be valued.

    `last_close` may not be among the history's yet. A benchmark and a currency that are left out
    stay as they were in the book's holdings `so_far`.
    """
    last_stated = max(so_far, default=None)
    notes: list[str] = []
    if date and last_close and date > last_close:
        raise InputError(
            f"The date {date} is after the model's last close, {last_close}. "
            "Post that close first, or leave the date out."
        )
    if date is None:
        date = _file_date(holdings.counted, last_close, last_stated, notes)
    else:
        holdings = holdings.model_copy(update={"counted": None})
    if past.dates and date < past.dates[0]:
        notes.append(f"The book is held from the model's first close, {past.dates[0]}.")
    elif past.dates and date < past.dates[-1] and (close := past.close_by(date)) != date:
        notes.append(f"The model has no close of {date}, so the book is held from {close}.")
    if last_stated and date < last_stated:
        notes.append(f"The book has later holdings, of {last_stated}, which stay as they are.")
    holdings = holdings.model_copy(update=_benchmark(past, holdings))
    if so_far:
        before = so_far[max((each for each in so_far if each <= date), default=min(so_far))]
        holdings = holdings.model_copy(update=_kept(before, holdings.model_fields_set))
    found = matches(past, holdings.positions)
    if holdings.positions and not found:
        raise InputError(
            f"The model has a series for none of the positions: {listed(holdings.positions)}. "
            f"It has {listed(past.universe.symbols)}. Add the series, or give them aliases."
        )
    guessed = {k: past.symbols[v] for k, v in found.items() if not holdings.positions[k].series}
    if respelt := [f"{name} as {symbol}" for name, symbol in guessed.items() if symbol != name]:
        notes.append(f"Matched {', '.join(respelt[:20])}{' and more' * (len(respelt) > 20)}.")
    holdings = holdings.model_copy(update={"matches": found, "stated_in": past.currency})
    return Taken(date, holdings, notes, *_trial(past, holdings, date))


def _kept(before: Holdings, given: set[str]) -> dict[str, object]:
    kept = [] if "currency" in given else ["currency"]
    if "benchmark" not in given:
        kept += ["benchmark", "benchmark_is_book", "benchmark_series"]
    return {name: getattr(before, name) for name in kept}


def _file_date(
    dated: dt.date | None, last_close: dt.date | None, last_stated: dt.date | None, notes: list[str]
) -> dt.date:
    if dated is None or last_close is None or dated <= last_close:
        return dated or last_close or dt.date.min
    day = dt.timedelta(days=1)
    if (
        last_stated
        and dated - last_close <= _AHEAD
        and np.busday_count(last_close + day, dated + day)
    ):
        notes.append(f"The file is of {dated}, so its holdings count once that close has come.")
        return dated
    notes.append(f"The file is of {dated}. It is held from the model's last close, {last_close}.")
    return last_close


def _benchmark(past: Past, holdings: Holdings) -> dict[str, int]:
    if holdings.benchmark is None or holdings.benchmark_is_book:
        return {}
    if len(found := past.names.candidates([holdings.benchmark])) != 1:
        raise InputError(
            f"The benchmark {listed([holdings.benchmark])} is neither a symbol of the model nor "
            "another book."
        )
    if past.facts(series := past.identities[found.pop()]).kind == "rate":
        raise InputError(f"The benchmark {holdings.benchmark} is a rate. Choose a price or a book.")
    return {"benchmark_series": series}


def _trial(past: Past, holdings: Holdings, date: dt.date) -> tuple[list[str], Held]:
    """Without that close's prices, prices of 1 still show a missing series or exchange rate."""
    if priced := bool(past.dates and date <= past.dates[-1]):
        date = past.close_by(date) or past.dates[0]
        marks = past.marks_on(date)
    else:
        places = {series: place for place, series in enumerate(past.symbols)}
        marks = Marks(places, np.ones(len(places)), np.ones(len(places), bool))
    lines = Resolution(past, holdings, date, marks)
    valuation = Account(past, lines.lines, date, lines.currency, lines.unmodelled).on(date, marks)
    if priced:
        warnings = [*lines.warnings, *left_out(valuation.unmodelled), *warnings_of(valuation)]
        return warnings, valuation.held
    unmodelled = {
        name: each.model_copy(update={"value": stated.value, "currency": stated.currency})
        for name, each in valuation.unmodelled.items()
        if (stated := holdings.positions.get(name))
    }
    return left_out(unmodelled), holdings.held.model_copy(update={"unmodelled": unmodelled})
