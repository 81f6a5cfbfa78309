"""Stress tests: a valuation is priced again after stated moves, or after those of the past."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.books.history import DatedForecast, Marks, Past
from sgdlm.books.levels import volatilities_on
from sgdlm.books.results import AppliedMove
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.instruments import Basket
from sgdlm.instruments.derived import Derived, origins
from sgdlm.model import Covariance
from sgdlm.risk.derived import Horizon, Response
from sgdlm.risk.moves import read_move, regress
from sgdlm.risk.returns import Returns
from sgdlm.units import BASIS_POINTS, LONGEST_HORIZON
from sgdlm.wording import listed

Moves = dict[int, float]
"""By series, a simple return; for a rate, percentage points. A `Derived` volatility counts as
a series."""

LARGEST_RISE = 10.0
LARGEST_RATE_MOVE = 25.0
# The others follow a total loss as they would a fall of 95%.
_DEEPEST_LEAD = -0.95
# Estimates rest on this many series at most: those most correlated with what is missing.
_MOST_LEADERS = 200
# Estimates are made for this many at a time, so that no matrix of all the series is formed.
_FOLLOWERS_AT_ONCE = 1000
_AT_ONCE = 2**19  # positions times windows
# A price that stands still for longer than any holiday is no price, unless it hardly ever moves.
_IDLE_CLOSES, _CALM = 8, 0.002
_VOLATILITY = " volatility"


class Stressed(NamedTuple):
    profits: Matrix
    moves: Moves
    """Of the series that the book depends on."""
    estimated: list[int]
    warnings: list[str]

    def applied(self, past: Past, stated: Moves) -> dict[str, AppliedMove]:
        found, estimated = {}, set(self.estimated)
        for series, move in (stated | self.moves).items():
            is_rate = past.facts(series).kind == "rate"
            found[label_of(past, series)] = AppliedMove(
                size=float(f"{move * (BASIS_POINTS if is_rate else 100):.12g}"),
                unit="bp" if is_rate else "%",
                source="estimated" if series in estimated else "stated" if stated else "observed",
            )
        return found


def label_of(past: Past, series: int) -> str:
    if series >= 0:
        return past.symbols[series]
    kind, origin, _ = origins(np.array(series))
    return past.symbols[int(origin)] + " forecast" * int(kind == Derived.FORECAST) + _VOLATILITY


def stated(past: Past, outlook: DatedForecast, moves: Mapping[str, float | str]) -> Moves:
    """A user's moves, checked."""
    if not moves:
        raise InputError(f"State at least one move, such as {past.universe.symbols[0]!r}: -0.1.")
    found: Moves = {}
    named = [(k, v, series) for k, v in moves.items() for series in _meant(past, outlook, k)]
    for name, given, series in named:
        rate = past.facts(series).kind == "rate"
        move, has_unit = read_move(name, str(given), rate)
        least, most = (-LARGEST_RATE_MOVE, LARGEST_RATE_MOVE) if rate else (-1, LARGEST_RISE)
        if series in found:
            raise InputError(f"The moves name {label_of(past, series)} twice.")
        if not least <= move <= most:
            advice = f"a simple return from -1 to {most:g}: -0.1 for a fall of 10%, or write -10%"
            if rate:
                advice = f"up to {most:g} percentage points: 0.5 or +50bp for 50 basis points"
            elif has_unit:
                advice = f"one from -100% to +{most:.0%}"
            shown = given if isinstance(given, str) else f"{given:g}"
            raise InputError(f"The move of {name} is {shown}. Give {advice}.")
        found[series] = move
    return found


def _meant(past: Past, outlook: DatedForecast, name: str) -> list[int]:
    """One series, all those of a curve, or all that move the volatility of options on one."""
    if name in past.curves and name not in past.identities:
        return [each for each in past.curves[name].series if each in outlook.places]
    if not name.endswith(_VOLATILITY) or past.names.candidates(name):
        return [identify(past, outlook, name)]
    series = identify(past, outlook, name.removesuffix(_VOLATILITY))
    implied = (
        e for e in outlook.places if past.facts(e).implied_volatility_of == past.symbols[series]
    )
    return [*implied] or [Derived.OWN_VOLATILITY.of(series)]


def identify(past: Past, outlook: DatedForecast, name: str) -> int:
    """The series of that day's forecast that a name means."""
    found = past.names.candidates(name)
    if len(found) > 1:
        raise InputError(f"{listed([name])} could be {listed(found, 'or')}. Choose one.")
    if not found or (series := past.identities[found.pop()]) not in outlook.places:
        raise InputError(f"The model has no series {listed([name])} at that close.")
    return series


def replayed(
    valuation: Valuation, outlook: DatedForecast, start: dt.date, end: dt.date
) -> Stressed:
    """A series whose prices cover only part of the time keeps that part, and is marked."""
    past = valuation.account.past
    known = _observed(past, start, end)
    idle = _idle(past, outlook, start) | _idle(past, outlook, end)
    known = {series: move for series, move in known.items() if move or series not in idle}
    if forecasts := {k: v for k, v in _forecasts(valuation).items() if v in known}:
        before, after = (volatilities_on(past, date, forecasts.values()) for date in (start, end))
        known |= zip(forecasts, (after / before - 1).tolist(), strict=True)
    found = outcome(valuation, outlook, known)
    marked = idle.union(found.estimated)
    return found._replace(estimated=[each for each in found.moves if each in marked])


def _forecasts(valuation: Valuation) -> dict[int, int]:
    """The forecasts of volatility that its options move with, each with its series."""
    derived = valuation.basket.series[valuation.basket.series < 0]
    kinds, series, _ = origins(derived)
    rows = (kinds == Derived.FORECAST) & np.isin(series, valuation.drivers)
    return dict(zip(derived[rows].tolist(), series[rows].tolist(), strict=True))


def _responses(valuation: Valuation, outlook: DatedForecast, logs: Matrix) -> Matrix:
    """The moves of the `_forecasts`, from the log returns of their series over the horizon."""
    series, forecast = list(_forecasts(valuation).values()), outlook.forecast
    deviations = forecast.volatility[[outlook.places[each] for each in series]]
    days = Horizon(valuation.date, forecast.horizon, outlook.periods_per_year).trading_days
    return np.expm1(Response.of(deviations, [*map(valuation.roles.get, series)], days).logs(logs))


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


def outcome(
    valuation: Valuation, outlook: DatedForecast, known: Moves, *, checked: bool = False
) -> Stressed:
    """The exact profit of each line. Series whose move is not known follow those that are.

    Moves that are `checked` may not contradict each other.
    """
    past, returns, places = valuation.account.past, Returns.of(outlook.forecast), outlook.places
    if any(move == -1 and past.facts(series).exchange_rate for series, move in known.items()):
        raise InputError("An exchange rate cannot fall by 100%. Give a smaller move.")
    missing = [series for series in valuation.drivers if series not in known]
    given = [series for series in known if series in places]
    if known and checked and not given:
        # Only a volatility moves.
        known, missing, checked = dict.fromkeys(missing, 0.0) | known, [], False
    if missing and not given:
        raise InputError("None of the model's series has a price at both of those closes.")
    leaders, moves = np.array([places[k] for k in given], int), np.array([*map(known.get, given)])
    logs = np.where(returns.rates[leaders], moves, np.log1p(np.maximum(moves, _DEEPEST_LEAD)))
    every, warnings = dict(known), list[str]()
    for first in range(0, len(missing) or checked, _FOLLOWERS_AT_ONCE):
        some = missing[first : first + _FOLLOWERS_AT_ONCE]
        followers = np.array([places[series] for series in some], int)
        best = _closest(returns.covariance, leaders, followers)
        regression = regress(returns, leaders[best], logs[best], 0 * logs[best])
        if checked:
            symbols = [past.symbols[series] for series in sorted(places, key=places.__getitem__)]
            warnings += regression.check(symbols, "moves", needed=bool(missing))
        shifts = regression.shifts[followers]
        simple = np.expm1(np.minimum(shifts, math.log1p(LARGEST_RISE**2)))
        every |= zip(some, np.where(returns.rates[followers], shifts, simple).tolist(), strict=True)
    applied = {series: every[series] for series in valuation.drivers}
    followed, column = _with_volatilities(valuation, outlook, applied, known)
    applied |= followed
    missing = [*missing, *(series for series in followed if series not in known)]
    profits = _profits(valuation, valuation.basket, column[:, None])[:, 0]
    return Stressed(profits, applied, missing, list(dict.fromkeys(warnings)))


def _with_volatilities(
    valuation: Valuation, outlook: DatedForecast, moves: Moves, known: Moves
) -> tuple[Moves, Vector]:
    """The moves of the forecasts that options follow, and those of all the basket's series.

    An implied volatility that is `known` moves just so, whatever the forecast would do.
    """
    every, own = valuation.basket.series, Derived.OWN_VOLATILITY
    found, forecasts = Moves(), _forecasts(valuation)
    if forecasts:
        led = np.log1p(np.maximum([[moves[each]] for each in forecasts.values()], _DEEPEST_LEAD))
        responses = zip(forecasts.items(), _responses(valuation, outlook, led)[:, 0], strict=True)
        found = {k: known.get(k, float(v)) for (k, of), v in responses if own.of(of) not in known}
    column = np.array([moves.get(each) or found.get(each, 0.0) for each in every.tolist()])
    kinds, series, _ = origins(every[every < 0])
    for row in np.flatnonzero(kinds == own):
        column[row] = known.get(own.of(int(series[row])), 0.0)
    return found, column


def _profits(valuation: Valuation, basket: Basket, moves: Matrix) -> Matrix:
    """Lines by states, from the `Moves` of the basket's series."""
    rates = _are_rates(valuation.account.past, valuation.basket.series.tolist())
    levels = valuation.levels[:, None]
    values = basket.values(levels + moves * np.where(rates[:, None], 1.0, levels))
    return np.where(valuation.modelled[:, None], values - valuation.worths[:, None], 0.0)


def _are_rates(past: Past, series: Sequence[int]) -> Mask:
    return np.array([past.facts(each).kind == "rate" for each in series])


def _closest(covariance: Covariance, leaders: Indices, followers: Indices) -> Indices:
    """Which of the leaders to regress on."""
    if len(leaders) <= _MOST_LEADERS or not len(followers):
        return np.arange(len(leaders))[:_MOST_LEADERS]
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    correlations = covariance.block(followers, leaders) / scale[leaders] / scale[followers, None]
    return np.argsort(-np.abs(correlations).max(axis=0), kind="stable")[:_MOST_LEADERS]


def worst_windows(
    valuation: Valuation, outlook: DatedForecast, days: int, count: int
) -> list[tuple[dt.date, dt.date]]:
    """The windows up to the valuation's close that would lose most, and do not overlap.

    For this ranking, a series with no prices moves by its beta on the rest of the book.
    """
    past, drivers = valuation.account.past, valuation.drivers
    dates = [date for date in past.dates if date <= valuation.date]
    if len(dates) <= days or not drivers:
        return []
    levels = _levels(past, dates, drivers)
    logs = _filled(outlook, drivers, levels[days:] - levels[:-days]).T
    rates = _are_rates(past, drivers)
    rows = valuation.basket.series.searchsorted(drivers)
    moves = np.zeros((len(valuation.levels), logs.shape[1]))
    moves[rows] = np.where(rates[:, None], logs, np.expm1(logs))
    if forecasts := _forecasts(valuation):
        led = logs[[drivers.index(each) for each in forecasts.values()]]
        longer = outlook.over(min(days, LONGEST_HORIZON))
        moves[valuation.basket.series.searchsorted([*forecasts])] = _responses(
            valuation, longer, led
        )
    basket = valuation.basket.around(valuation.levels[:, None])
    parts = np.array_split(moves, 1 + len(valuation.worths) * moves.shape[1] // _AT_ONCE, axis=1)
    profits = np.concatenate([_profits(valuation, basket, each).sum(axis=0) for each in parts])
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
    priced = ~_are_rates(past, series)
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
