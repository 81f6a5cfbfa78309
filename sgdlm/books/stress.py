"""Stress tests: a valuation is priced again after stated moves, or after those of the past."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.books.history import DatedForecast, Marks, Past
from sgdlm.books.lines import exchange_rate
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.wording import listed

Moves = dict[int, float]
"""By series, a simple return; for a rate, percentage points."""

LARGEST_RISE = 10.0
LARGEST_RATE_MOVE = 25.0
# The others follow a total loss as they would a fall of 95%.
_DEEPEST_LEAD = -0.95
# Estimates rest on this many series at most: those most correlated with what is missing.
_MOST_LEADERS = 200
# A mix of leaders with less variance than this, in units of their own, tells nothing.
_TIED = 1e-3
# Estimates are made for this many at a time, so that no matrix of all the series is formed.
_FOLLOWERS_AT_ONCE = 1000
# A price that stands still for longer than any holiday is no price, unless it hardly ever moves.
_IDLE_CLOSES, _CALM = 8, 0.002


class Outcome(NamedTuple):
    profits: Vector
    moves: Moves
    estimated: list[int]


def stated(past: Past, outlook: DatedForecast, moves: Mapping[str, float]) -> Moves:
    """A user's moves, checked."""
    if not moves:
        raise InputError(f"State at least one move, such as {past.universe.symbols[0]!r}: -0.1.")
    found: Moves = {}
    for name, move in moves.items():
        series = identify(past, outlook, name)
        rate = past.facts(series).kind == "rate"
        if series in found:
            raise InputError(f"The moves name {past.symbols[series]} twice.")
        if rate and not abs(move) <= LARGEST_RATE_MOVE:
            raise InputError(
                f"The move of {name} is {move:g}. Give a rate's move in percentage points, up to "
                f"{LARGEST_RATE_MOVE:g}: 0.5 for a rise of 50 basis points."
            )
        if not rate and not -1 <= move <= LARGEST_RISE:
            raise InputError(
                f"The move of {name} is {move:g}. Give a simple return from -1 to "
                f"{LARGEST_RISE:g}: -0.1 for a fall of 10%."
            )
        found[series] = float(move)
    return found


def identify(past: Past, outlook: DatedForecast, name: str) -> int:
    """The series of that day's forecast that a name means."""
    found = past.names.candidates([name])
    if len(found) > 1:
        raise InputError(f"{listed([name])} could be {listed(found, 'or')}. Choose one.")
    if not found or (series := past.identities[found.pop()]) not in outlook.places:
        raise InputError(f"The model has no series {listed([name])} at that close.")
    return series


def replayed(valuation: Valuation, outlook: DatedForecast, start: dt.date, end: dt.date) -> Outcome:
    """A series whose prices cover only part of the time keeps that part, and is marked."""
    past = valuation.account.past
    known = _observed(past, start, end)
    idle = _idle(past, outlook, start) | _idle(past, outlook, end)
    found = outcome(valuation, outlook, {k: v for k, v in known.items() if v or k not in idle})
    marked = idle.union(found.estimated)
    return found._replace(estimated=[each for each in valuation.drivers if each in marked])


def _observed(past: Past, start: dt.date, end: dt.date) -> Moves:
    """The total returns between two closes, of the series that had prices."""
    before, after = past.marks([start, end])
    shares: dict[int, float] = {}
    income: dict[int, float] = {}
    for action in past.actions_between(start, end):
        shares[action.series] = shares.get(action.series, 1) * action.ratio
        paid = shares[action.series] * action.dividend
        income[action.series] = income.get(action.series, 0) + paid
    moves: Moves = {}
    old, new = before.prices.tolist(), after.prices.tolist()
    for series in before.places.keys() & after.places.keys():
        first, place = old[before.places[series]], after.places[series]
        last = new[place] * shares.get(series, 1) + income.get(series, 0)
        silent = not after.quoted[place] and math.isclose(first, last, rel_tol=1e-12)
        if not (silent or math.isnan(first + last)):
            moves[series] = last - first if past.facts(series).kind == "rate" else last / first - 1
    return moves


def _idle(past: Past, outlook: DatedForecast, date: dt.date) -> set[int]:
    """The series whose close is held back, or which have long been missing or frozen."""
    count = bisect_right(past.dates, date)
    *earlier, last = past.marks(past.dates[max(count - 1 - _IDLE_CLOSES, 0) : count])
    idle = {series for series, place in last.places.items() if place in last.held_back}
    if len(earlier) < _IDLE_CLOSES:
        return idle
    series = list(last.places.keys() & outlook.places.keys())
    prices = _prices([*earlier, last], series)
    for column in np.flatnonzero((prices == prices[0]).all(axis=0)):
        each = series[column]
        calm = outlook.forecast.volatility[outlook.places[each]] < _CALM
        if not (last.quoted[last.places[each]] and (calm or past.facts(each).kind != "price")):
            idle.add(each)
    return idle


def outcome(valuation: Valuation, outlook: DatedForecast, known: Moves) -> Outcome:
    """The exact profit of each line. Series whose move is not known follow those that are."""
    past, account = valuation.account.past, valuation.account
    missing = [series for series in valuation.drivers if series not in known]
    every = dict(known)
    for first in range(0, len(missing), _FOLLOWERS_AT_ONCE):
        every |= _following(past, outlook, known, missing[first : first + _FOLLOWERS_AT_ONCE])
    moves = {series: every[series] for series in valuation.drivers}
    prices = valuation.marks.prices.copy()
    for series, move in moves.items():
        place = valuation.marks.places[series]
        prices[place] += move if past.facts(series).kind == "rate" else move * prices[place]
    marks = valuation.marks._replace(prices=prices)
    try:
        rates = [exchange_rate(past, marks, code, account.currency) for code in account.currencies]
    except ZeroDivisionError:
        raise InputError("An exchange rate cannot fall by 100%. Give a smaller move.") from None
    moved = np.where(account.is_cash, 0.0, prices[account.places(marks.places)])
    after = replace(valuation, prices=moved, rates=np.array(rates))
    return Outcome(valuation.profits(after), moves, missing)


def _following(past: Past, outlook: DatedForecast, known: Moves, missing: Sequence[int]) -> Moves:
    """By the regression of log returns under the forecast's covariance."""
    operator, kinds = outlook.forecast.operator, np.array(outlook.forecast.kinds)
    given = [series for series in known if series in outlook.places]
    if not given:
        raise InputError("None of the model's series has a price at both of those closes.")
    leaders, followers = (np.array([outlook.places[k] for k in ids]) for ids in (given, missing))
    moves = np.array([known[series] for series in given])
    moves = np.where(kinds[leaders] == "rate", moves, np.log1p(np.maximum(moves, _DEEPEST_LEAD)))
    scale = np.sqrt(np.maximum(operator.diagonal(), 1e-300))
    across = operator.block(followers, leaders) / scale[leaders]
    closeness = np.abs(across / scale[followers, None]).max(axis=0)
    best = np.argsort(-closeness, kind="stable")[:_MOST_LEADERS]
    leaders, across, moves = leaders[best], across[:, best], moves[best]
    correlations = operator.block(leaders) / np.outer(scale[leaders], scale[leaders])
    variances, mixes = np.linalg.eigh(correlations)
    mixes, variances = mixes[:, variances > _TIED], variances[variances > _TIED]
    logs = across @ mixes @ (moves / scale[leaders] @ mixes / variances)
    simple = np.expm1(np.minimum(logs, math.log1p(LARGEST_RISE**2)))
    return dict(
        zip(missing, np.where(kinds[followers] == "rate", logs, simple).tolist(), strict=True)
    )


def worst_windows(
    valuation: Valuation, outlook: DatedForecast, days: int, count: int
) -> list[tuple[dt.date, dt.date]]:
    """The windows up to the valuation's close that would lose most, and do not overlap.

    For this ranking, a series with no prices moves by its beta on the rest of the book.
    """
    account, past, drivers = valuation.account, valuation.account.past, valuation.drivers
    dates = [date for date in past.dates if date <= valuation.date]
    if len(dates) <= days or not drivers:
        return []
    levels = _levels(past, dates, drivers)
    moves = _filled(outlook, drivers, levels[days:] - levels[:-days])
    column = {series: place for place, series in enumerate(drivers)}
    chains = np.zeros((len(drivers), len(account.currencies)))
    for place, code in enumerate(account.currencies):
        for symbol, power in past.conversion(code, account.currency).powers:
            chains[column[past.identities[symbol]], place] = power
    own = moves[:, [column.get(series, 0) for series in account.series.tolist()]]
    local = valuation.values + valuation.exposures * np.where(account.is_bond, own, np.expm1(own))
    profits = (local * np.exp(moves @ chains)[:, account.in_currency]).sum(axis=1)
    chosen: list[int] = []
    for start in np.argsort(profits, kind="stable").tolist():
        if len(chosen) < count and all(abs(start - other) >= days for other in chosen):
            chosen.append(start)
    return [(dates[start], dates[start + days]) for start in chosen]


def _levels(past: Past, dates: Sequence[dt.date], series: Sequence[int]) -> Matrix:
    """The log of each series' total return index, or a rate's level: dates by series."""
    levels = _prices(past.marks(dates), series)
    rows, columns = ({key: i for i, key in enumerate(keys)} for keys in (dates, series))
    steps = np.zeros_like(levels)
    for action in past.actions:
        if action.date in rows and action.series in columns:
            cell = rows[action.date], columns[action.series]
            steps[cell] += math.log(action.ratio * (1 + action.dividend / levels[cell]))
    priced = np.array([past.facts(each).kind != "rate" for each in series])
    levels[:, priced] = np.log(levels[:, priced]) + np.nancumsum(steps[:, priced], axis=0)
    return levels


def _prices(closes: Iterable[Marks], series: Sequence[int]) -> Matrix:
    """Closes by series, with NaN where the model lacked one."""
    rows, layout, places = [], None, np.zeros(0, int)
    for marks in closes:
        if layout is not marks.places:
            layout = marks.places
            places = np.array([layout.get(each, -1) for each in series], int)
        rows.append(np.where(places < 0, np.nan, marks.prices[places]))
    return np.array(rows)


def _filled(outlook: DatedForecast, series: Sequence[int], moves: Matrix) -> Matrix:
    gaps: Mask = np.isnan(moves)
    if not gaps.any():
        return moves
    operator, places = outlook.forecast.operator, np.array([outlook.places[k] for k in series])
    scale = np.sqrt(np.maximum(operator.diagonal()[places], 1e-300))
    patterns, which = np.unique(gaps, axis=0, return_inverse=True)
    # Each pattern of gaps has an index of its own: the sum of the known standardised moves.
    weights = np.zeros((len(operator.diagonal()), len(patterns)))
    weights[places] = ~patterns.T / scale[:, None]
    covariances = operator.times(weights)[places]
    betas = covariances / np.maximum((weights[places] * covariances).sum(axis=0), 1e-300)
    index = np.nansum(moves / scale, axis=1)
    return np.where(gaps, betas.T[which.ravel()] * index[:, None], moves)
