"""Taking a user's holdings: their date, their series, and what the user should be told."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from sgdlm.books.history import NO_PRICES, Marks, Past
from sgdlm.books.lines import Resolution
from sgdlm.books.matching import contenders, match
from sgdlm.books.nesting import Finder, parts_of
from sgdlm.books.positions import AS_STATED, MOST_POSITIONS, Holdings
from sgdlm.books.pricing import adjusted
from sgdlm.books.reconciliation import AHEAD, Reconciler
from sgdlm.books.results import Held, Match
from sgdlm.books.terms import named_option, of_row
from sgdlm.books.valuation import Account, Valuation
from sgdlm.books.warnings import left_out, warnings_of
from sgdlm.errors import InputError
from sgdlm.garbage import without_collecting
from sgdlm.wording import listed

_SAMPLE = 200  # positions, which tell the day of a statement's figures


class Taken(NamedTuple):
    date: dt.date
    holdings: Holdings
    """With the series that its names mean."""
    notes: list[str]
    warnings: list[str]
    held: Held
    matches: dict[str, Match]


@without_collecting()
def take(
    past: Past,
    holdings: Holdings,
    date: dt.date | None,
    last_close: dt.date | None,
    so_far: Mapping[dt.date, Holdings],
    choices: Mapping[str, str | None] = {},
    books: Finder = lambda _: None,
) -> Taken:
    """Raises InputError unless the holdings can be valued.

    `last_close` may not be among the history's yet. A benchmark and a currency that are left out
    stay as they were in the book's holdings `so_far`, and so do the user's `choices` of series.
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
        holdings = _backdated(past, holdings, date, notes)
    if past.dates and date < past.dates[0]:
        notes.append(f"The book is held from the model's first close, {past.dates[0]}.")
    elif past.dates and date < past.dates[-1] and (close := past.close_by(date)) != date:
        notes.append(f"The model has no close of {date}, so the book is held from {close}.")
    if last_stated and date < last_stated:
        notes.append(f"The book has later holdings, of {last_stated}, which stay as they are.")
    holdings = holdings.model_copy(update=_benchmark(past, holdings))
    if so_far:
        before = so_far[max((each for each in so_far if each <= date), default=min(so_far))]
        kept = _kept(before, holdings.model_fields_set) | {
            "choices": before.choices | so_far[max(so_far)].choices
        }
        holdings = holdings.model_copy(update=kept)
    holdings = holdings.model_copy(update={"reconciled": True, "stated_in": past.currency})
    holdings = _with_books(past, holdings, date, books)
    _check_names(choices, holdings)
    holdings = _with_terms(past, _choosing(past, holdings, choices), date)
    holdings = _matched(past, holdings, date, [*holdings.positions])
    taken = _tried(past, holdings, date, notes, books)
    found = {name: each.series for name, each in taken.matches.items() if each.series}
    chosen = holdings.choices.keys() & holdings.positions.keys()
    is_valued = any(each.state != "left-out" for each in taken.matches.values())
    if holdings.positions and not (is_valued or holdings.matches or chosen or holdings.books):
        raise InputError(_nothing_matches(past, holdings, taken.matches))
    guessed = (name for name, each in holdings.positions.items() if not each.series)
    if respelt := [f"{name} as {found[name]}" for name in guessed if found.get(name, name) != name]:
        notes.append(f"Matched {', '.join(respelt[:20])}{' and more' * (len(respelt) > 20)}.")
    return taken


def rematch(
    past: Past,
    stated: Mapping[dt.date, Holdings],
    first: dt.date,
    choices: Mapping[str, str | None],
    forget: Collection[str],
    books: Finder,
) -> list[Taken]:
    """The holdings from the date `first` on, with other series for some of their positions."""
    if not (names := {*choices, *forget}):
        raise InputError("Give the symbol of at least one position, or a name to forget.")
    later = {date: stated[date] for date in sorted(stated) if date >= first}
    _check_names(names, *later.values())
    found = []
    for date, holdings in later.items():
        kept = {name: each for name, each in holdings.choices.items() if name not in forget}
        holdings = _choosing(past, holdings.model_copy(update={"choices": kept}), choices)
        again = [name for name in holdings.positions if name in names]
        found.append(_tried(past, _matched(past, holdings, date, again), date, [], books))
    return found


def _with_books(past: Past, holdings: Holdings, date: dt.date, books: Finder) -> Holdings:
    """Where nothing else gives it a currency, it takes that of the books that it holds."""
    for name, each in holdings.books.items():
        if books(each.book or "") is None:
            raise InputError(
                f"The position {listed([name])} is refused. There is no book {listed([each.book])}."
            )
    if holdings.currency or past.currency or not (holdings.books and past.dates):
        return holdings
    parts = parts_of(holdings.books, max(date, past.dates[-1]), books)
    if len(codes := {each.account.currency for each in parts if each.account} - {None}) > 1:
        raise InputError(
            f"Its books are in {listed(codes)}, and the model has no base currency. "
            "Give the book a currency."
        )
    return holdings.model_copy(update={"account_currency": next(iter(codes), None)})


def _check_names(names: Iterable[str], *holdings: Holdings) -> None:
    known = {name: None for each in holdings for name in (*each.positions, *each.choices)}
    if unknown := {name for name in names if name not in known}:
        raise InputError(
            f"The holdings have no position {listed(unknown)}. They have {listed(known)}."
        )


def _choosing(past: Past, holdings: Holdings, choices: Mapping[str, str | None]) -> Holdings:
    chosen = {name: each for name, each in holdings.choices.items() if name not in choices}
    for name, symbol in choices.items():
        if symbol is not None and len(found := past.names.candidates(symbol)) != 1:
            raise InputError(
                f"{listed([name])} cannot be matched to {listed([symbol])}, which is no symbol of "
                "the model. Choose one, or add that series first."
            )
        chosen[name] = None if symbol is None else past.identities[found.pop()]
    return holdings.model_copy(update={"choices": dict([*chosen.items()][-MOST_POSITIONS:])})


def _close_of(past: Past, holdings: Holdings, date: dt.date) -> tuple[dt.date, bool]:
    """The one of their figures, and whether it has come."""
    day, priced = holdings.counted or date, bool(past.dates and date <= past.dates[-1])
    return (past.close_by(day) or past.dates[0]) if priced else date, priced


def _with_terms(past: Past, holdings: Holdings, date: dt.date) -> Holdings:
    """This is settled once, so that holdings which are stored keep their figures."""
    close, priced = _close_of(past, holdings, date)
    reconciler = Reconciler(past, holdings, close, None if priced else NO_PRICES)
    read = partial(of_row, reconciler) if holdings.from_file else partial(named_option, past)
    positions = {name: read(name, each) for name, each in holdings.positions.items()}
    return holdings.model_copy(update={"positions": positions})


def _matched(past: Past, holdings: Holdings, date: dt.date, names: list[str]) -> Holdings:
    """With the series of these `names`. What needs prices that have yet to come stays open."""
    close, priced = _close_of(past, holdings, date)
    again = set(names)
    others = {name: each for name, each in holdings.matched.items() if name not in again}
    rest = holdings.model_copy(update={"matches": {k: v[0] for k, v in others.items()}})
    reconciler = Reconciler(past, rest, close, None if priced else NO_PRICES)
    for name, (series, pricing) in match(reconciler, names).items():
        position = holdings.positions[name]
        if priced:
            others[name] = series, adjusted(reconciler, position, series, pricing)
        elif not position.has_figures or len(contenders(reconciler, name, position)) == 1:
            others[name] = series, pricing
    return holdings.model_copy(
        update={
            "matches": {name: series for name, (series, _) in others.items()},
            "pricings": {name: each for name, (_, each) in others.items() if each != AS_STATED},
            "came_early": holdings.came_early or not priced,
        }
    )


def _nothing_matches(past: Past, holdings: Holdings, matches: Mapping[str, Match]) -> str:
    told = (k for k, v in matches.items() if v.alternatives or holdings.positions[k].is_contract)
    near = (f" {listed([name])}: {matches[name].reason}" for name in told)
    return (
        f"The model has a series for none of the positions: {listed(matches)}. It has "
        f"{listed(past.universe.symbols)}.{next(near, '')} Add the series, give them aliases, or "
        "choose them as `matches`."
    )


def _backdated(past: Past, holdings: Holdings, date: dt.date, notes: list[str]) -> Holdings:
    """A statement that is held from another day is still of the day whose prices it has."""
    own, plain = holdings.counted, holdings.model_copy(update={"counted": None})
    figured = [name for name, each in holdings.positions.items() if each.has_figures][:_SAMPLE]
    if not (figured and past.dates and date <= past.dates[-1]):
        return plain

    def agreeing(day: dt.date) -> int:
        stated = holdings.model_copy(update={"counted": day})
        there = Reconciler(past, stated, past.close_by(day) or past.dates[0])
        found = (contenders(there, name, holdings.positions[name]) for name in figured)
        return sum(any(there.agrees(each.gap) for each in every) for every in found)

    day = own or past.dates[-1]
    if (close := past.close_by(day)) == past.close_by(date):
        return plain
    if agreeing(day) + bool(own) <= agreeing(date):
        return plain
    notes.append(
        f"Its quantities and figures are taken as those of {day}, and checked on that day."
    )
    checked = close if close and close > date else None
    return holdings.model_copy(update={"counted": day, "checked": checked})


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
        and dated - last_close <= AHEAD
        and np.busday_count(last_close + day, dated + day)
    ):
        notes.append(f"The file is of {dated}, so its holdings count once that close has come.")
        return dated
    notes.append(f"The file is of {dated}. It is held from the model's last close, {last_close}.")
    return last_close


def _benchmark(past: Past, holdings: Holdings) -> dict[str, int]:
    if holdings.benchmark is None or holdings.benchmark_is_book:
        return {}
    if len(found := past.names.candidates(holdings.benchmark)) != 1:
        raise InputError(
            f"The benchmark {listed([holdings.benchmark])} is neither a symbol of the model nor "
            "another book."
        )
    if past.facts(series := past.identities[found.pop()]).kind == "rate":
        raise InputError(f"The benchmark {holdings.benchmark} is a rate. Choose a price or a book.")
    return {"benchmark_series": series}


def _accrued_interest(valuation: Valuation) -> float:
    """Many a broker's total leaves it out."""
    figures = valuation.figures if valuation.basket.has_contracts else {}
    accrued = figures.get("accrued_interest", np.nan)
    return float(np.nansum(valuation.values * accrued / (figures.get("price", 1.0) + accrued)))


def _tried(past: Past, holdings: Holdings, date: dt.date, notes: list[str], books: Finder) -> Taken:
    """Ahead of its close, the last one stands in. Prices of 1 still show what the model lacks."""
    is_ahead = not past.dates or date > past.dates[-1]
    if priced := bool(past.dates and date <= past.dates[-1] + AHEAD):
        close = past.close_by(date) or past.dates[0]
        marks = past.marks_on(close)
        # A series or an exchange rate may get its first price at that close.
        needed = [*holdings.matches.values(), *past.exchange_rates]
        priced = not (is_ahead and np.isnan([marks.price_of(each) for each in needed]).any())
    if not priced:
        close, places = date, {series: place for place, series in enumerate(past.symbols)}
        marks = Marks(places, np.ones(len(places)), np.ones(len(places), bool))
    tried = (
        holdings.model_copy(update={"counted": holdings.counted or date}) if is_ahead else holdings
    )
    lines = Resolution(past, tried, close, marks, priced=priced, looks_ahead=True)
    # One odd row must not cost a whole file.
    for name, reason in lines.senseless.items() if not holdings.from_file else ():
        raise InputError(f"The position {listed([name])} is refused. {reason}")
    holdings = holdings.model_copy(update={"fitted": lines.fitted_ahead})
    parts = parts_of(holdings.books, close, books) if priced else ()
    valuation = Account(past, lines.lines, close, lines.currency, lines, parts).on(close, marks)
    if holdings.from_file and not is_ahead and (interest := _accrued_interest(valuation)):
        amount = f"{interest:,.2f} {valuation.currency or ''}".strip()
        notes.append(f"The bonds' values include {amount} of accrued interest.")
    if not is_ahead:
        warnings = [*left_out(valuation.unmodelled), *warnings_of(valuation)]
        return Taken(date, holdings, notes, warnings, valuation.held, lines.matches)
    unmodelled = {
        name: each.model_copy(update={"value": stated.worth, "currency": stated.currency})
        for name, each in valuation.unmodelled.items()
        if (stated := holdings.positions.get(name))
    }
    held = holdings.held.model_copy(update={"unmodelled": unmodelled})
    warnings = [*left_out(unmodelled), *lines.warnings]
    return Taken(date, holdings, notes, warnings, held, lines.matches)
