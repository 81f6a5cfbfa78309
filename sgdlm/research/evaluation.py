"""Models beside baselines, on the same prices."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count, islice, product
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.market import moves, periods_in, series_in
from sgdlm.market.predictors import Tables
from sgdlm.market.universe import Descriptions
from sgdlm.model import Model, Settings, preset
from sgdlm.model.forecast import check_horizon
from sgdlm.model.interventions import Interventions
from sgdlm.research.baselines import baseline, baseline_names
from sgdlm.research.gains import Pair, gain, judged, with_twins
from sgdlm.research.information import Information, InformedForecaster, clocks_of
from sgdlm.research.own_forecasters import Given, OwnForecaster
from sgdlm.research.period import first_day, parse_date, periods_of
from sgdlm.research.scoring import (
    FEWEST_MOVES,
    Forecaster,
    daily_scores,
    summarise,
    unheld_in,
)
from sgdlm.research.tail_scores import HORIZONS, PEER, Forecasts, TailScorer

_MOST_HORIZONS = 10
_INDEX = ["period", "forecaster"]


def evaluate(
    prices: pd.DataFrame,
    models: Iterable[str] | Mapping[str, Settings] = ("default",),
    *,
    baselines: Iterable[str] | None = None,
    benchmark: str | None = None,
    start: dt.date | str | None = None,
    breaks: Iterable[dt.date | str] = (),
    progress: Callable[[int, int], None] | None = None,
    adjusted: bool | None = None,
    series: Descriptions | None = None,
    calendar: str | None = None,
    horizons: Iterable[int] | None = None,
    predictors: Tables | None = None,
    interventions: Interventions | None = None,
    forecasters: Mapping[str, Given] | None = None,
    by_day: bool = False,
) -> pd.DataFrame:
    """Score forecasts of the next close and of books' losses, each from earlier closes alone.

    Args:
        prices: Closing prices, with a row for each date and a column for each symbol.
        models: The names of presets, or settings by name.
        baselines: The standard estimators to compare with. The default is all that are installed.
            `fhs` forecasts only losses, so it appears in `attrs["tails"]` alone.
        benchmark: The symbol that stands for the market, usually an index.
        start: The first day that is scored. The default is after 250 returns, or half of them if
            that is fewer.
        breaks: Dates that each begin a sub-period, which is reported beside the whole.
        progress: A function that is called with the number of steps done and their total.
        adjusted: Whether the prices hide no split. The default is what their file told.
        series: Facts about some of the series, such as `{"US10Y": {"kind": "rate"}}`, beside those
            that the file told.
        calendar: The code of an exchange's trading calendar, such as `XNYS`.
        horizons: Up to 10 numbers of closes, from 1 to 250, over which value at risk and expected
            shortfall are scored beside those of `fhs`. The default is 1, 10 and 20 if `fhs` is
            among the baselines, and otherwise none. `[]` turns these scores off.
        predictors: By name, a table of dates by symbols, or a Series that all share. A row is what
            was known at that close. They go to the models that have `external_predictors`, or if
            none has, to all but a WDLM. Each such model is also scored without them.
        interventions: By name or in a list, as `read_interventions` gives them. They count as
            known in advance. Each model is also scored without them.
        forecasters: Your own, by name. Each gives the covariance of the next day's log returns, or
            a pair of their mean and covariance. It is a function of the table of log returns so
            far; or an object with `update(log_returns)` and `forecast()`, which is copied first;
            or the answers by the date of the close at which each was known, in a mapping or in one
            DataFrame with the date and the symbol as its index.
        by_day: Return a row for each date and forecaster, and put the usual rows in
            `attrs["summary"]`.

    Returns:
        A row for each period and forecaster. Each figure comes with its difference from the first
        forecaster's, and the standard error of that. Warnings are in `attrs["warnings"]`, and the
        closes in a year in `attrs["periods_per_year"]`. With predictors or interventions,
        `attrs["gains"]` says whether they helped, and `attrs["interventions"]` has the outcomes.
        `pd.DataFrame(table.attrs["tails"])` has the scores of losses, with a row for each period,
        horizon, kind of book and forecaster. If a horizon has none, `attrs["notes"]` says why.
    """
    symbols = list(prices.columns)
    if benchmark is not None and benchmark not in symbols:
        raise InputError(f"The benchmark {benchmark!r} must be one of the symbols.")
    series, first = series_in(prices, series), first_day(prices, start)
    if not isinstance(models, Mapping):
        models = {name: preset(name) for name in _names(models)}
    named = [*baseline_names(), PEER] if baselines is None else list(_names(baselines))
    is_asked = horizons is not None or baselines is not None
    horizons = _horizons(horizons, PEER in named, baselines is not None)
    information = Information(prices, predictors, interventions)
    variants, pairs = with_twins(models, information)
    clocks = (
        list(clocks_of(prices, adjusted, series, calendar)) if information.interventions else []
    )
    running = {
        name: Model(symbols, benchmark, settings=each.settings, series=series)
        for name, each in variants.items()
    }
    informed = {
        name: InformedForecaster(model, information, clocks if variants[name].intervened else [])
        for name, model in running.items()
    }
    own = _own({} if forecasters is None else forecasters, symbols, information.dates, variants)
    every: dict[str, Forecaster] = {**informed, **own}
    for name in [*named, PEER] if horizons else named:
        if name in variants or name in own:
            raise InputError(f"{name!r} is a baseline. Give yours another name.")
        if name != PEER:
            every[name] = baseline(name, symbols, series)
    if not (every or horizons):
        raise InputError("There is nothing to score. Name a preset or a baseline.")
    notes = information.notes
    for name, each in own.items():
        if start is None and each.dated and each.dated.first_day > first:
            first = each.dated.first_day
            notes.append(f"Scoring cannot start before {first}, when {name} first has a forecast.")
    history = list(moves(prices, adjusted=adjusted, series=series, calendar=calendar))
    if len(history) < 2 * FEWEST_MOVES:
        raise InputError(
            f"There are {len(prices)} closes. Scoring needs over {2 * FEWEST_MOVES}, "
            "and some years to mean much."
        )
    edges = _edges(breaks, first, history[-1][0])
    unheld = unheld_in(series)
    holdable = np.array([symbol != benchmark and str(symbol) not in unheld for symbol in symbols])
    tails = TailScorer(history if horizons else [], holdable, horizons, first)
    if is_asked and tails.shortage and not tails.windows:
        raise InputError(tails.shortage)

    done, total = count(1), len(history) * len(every) + len(tails.windows)
    at_risk: dict[str, Forecasts] = {name: {} for name in running}
    covered: dict[str, dict[dt.date, Vector]] = {name: {} for name in running if clocks}

    def tick() -> None:
        if progress:
            progress(next(done), total)

    def after_close(name: str, days: Iterator[int]) -> None:
        """A model gives its value at risk on the same pass as its covariance."""
        if (day := next(days)) in tails.windows and name in running:
            at_risk[name] |= tails.of_model(day, running[name].forecast())
        tick()

    def score(name: str) -> pd.DataFrame:
        run = partial(daily_scores, start=first, benchmark=benchmark, unheld=unheld)
        on_day = partial(after_close, name, count())
        return run(every[name], symbols, history, on_day=on_day, covered=covered.get(name))

    # The user's own go first, so that one which is refused costs no long wait.
    scored = {name: score(name) for name in own}
    daily = {name: scored[name] if name in own else score(name) for name in every}
    table = _tabulate(daily, pairs, edges, periods := periods_in(prices, calendar))
    # Plain rows, since pandas can neither concatenate nor save a table with another in its attrs.
    rows = tails.rows(at_risk | {PEER: tails.of_peer(tick)}, edges) if tails.windows else []
    cautions = [
        *information.warnings,
        *(w for each in own.values() for w in each.warnings(periods)),
    ]
    attrs: dict[Any, Any] = {
        "periods_per_year": periods,
        "warnings": [*cautions, *(warning for _, move in history for warning in move.warnings)],
        "tails": rows,
        "notes": [*cautions, *notes, *filter(None, [tails.shortage])],
    }
    if pairs:
        attrs |= judged(pairs, daily, informed, covered, first)
    if by_day:
        attrs["summary"], table = table.reset_index().to_dict("records"), _by_day(daily)
    table.attrs = attrs
    return table


def _own(
    given: Mapping[str, Given],
    symbols: Sequence[str],
    closes: list[dt.date],
    models: Collection[str],
) -> dict[str, OwnForecaster]:
    if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
        raise InputError("Give your forecasters by name, as in {'mine': covariances}.")
    if taken := [name for name in given if name in models]:
        raise InputError(f"{taken[0]!r} is a model. Give the forecaster another name.")
    labels = [str(symbol) for symbol in symbols]
    return {name: OwnForecaster(name, each, labels, closes) for name, each in given.items()}


def _by_day(daily: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if not daily:
        raise InputError(f"{PEER} has no scores by day. Name a preset or another baseline.")
    table = pd.concat(daily, names=["forecaster"]).swaplevel().astype({"series": int})
    return table.iloc[table.index.get_level_values("date").argsort(kind="stable")]


def _horizons(given: Iterable[int] | None, has_peer: bool, is_named: bool) -> list[int]:
    if given is None:
        return list(HORIZONS) if has_peer else []
    horizons = list(islice(given, _MOST_HORIZONS + 1)) if isinstance(given, Iterable) else [given]
    if len(horizons) > _MOST_HORIZONS:
        raise InputError(f"There are too many horizons. Give at most {_MOST_HORIZONS}.")
    if has_peer and is_named and not horizons:
        raise InputError(f"{PEER} forecasts only value at risk, so it needs a horizon to score.")
    for horizon in horizons:
        check_horizon(horizon)
    return sorted(set(map(int, horizons)))


def _edges(breaks: Iterable[dt.date | str], first: dt.date, last: dt.date) -> list[dt.date]:
    edges = sorted(set(map(parse_date, breaks)))
    for edge in edges:
        if not first <= edge <= last:
            raise InputError(
                f"{edge} leaves no days to score. Scoring starts on {first}, and the prices end "
                f"on {last}."
            )
    return edges


def _tabulate(
    daily: Mapping[str, pd.DataFrame],
    pairs: Sequence[Pair],
    edges: Sequence[dt.date],
    periods_per_year: int,
) -> pd.DataFrame:
    if not daily:
        return pd.DataFrame(index=pd.MultiIndex.from_tuples([], names=_INDEX))
    reference = next(iter(daily.values()))
    days = pd.DatetimeIndex(reference.index)
    if days.empty:
        raise InputError(
            f"No day could be scored. A series needs {FEWEST_MOVES} changes of price first, "
            "and closes on consecutive days."
        )
    rows = {
        (period, name): summarise(scores.iloc[part], reference, periods_per_year)
        for period, part in periods_of(days, edges).items()
        for name, scores in daily.items()
    }
    for (period, part), (name, of, without) in product(periods_of(days, edges).items(), pairs):
        found, error = gain(daily[name].iloc[part], daily[without])
        rows[period, name] |= {f"{of}_gain": found, f"{of}_gain_standard_error": error}
    index = pd.MultiIndex.from_tuples(rows, names=_INDEX)
    return pd.DataFrame(list(rows.values()), index).astype({"days": int})


def _names(names: Iterable[str]) -> Iterable[str]:
    return [names] if isinstance(names, str) else names
