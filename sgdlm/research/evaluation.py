"""Models beside baselines, on the same prices."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count, pairwise

import pandas as pd

from sgdlm.errors import InputError
from sgdlm.market import moves, periods_in, series_in
from sgdlm.market.universe import Descriptions
from sgdlm.model import Model, Settings, preset
from sgdlm.research.baselines import baseline, baseline_names
from sgdlm.research.period import first_day, parse_date
from sgdlm.research.scoring import (
    FEWEST_MOVES,
    Forecaster,
    ModelForecaster,
    daily_scores,
    summarise,
    unheld_in,
)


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
) -> pd.DataFrame:
    """Score forecasts of the next close, each made from earlier closes alone.

    Args:
        prices: Closing prices, with a row for each date and a column for each symbol.
        models: The names of presets, or settings by name.
        baselines: The standard estimators to compare with. The default is all that are installed.
        benchmark: The symbol that stands for the market, usually an index.
        start: The first day that is scored. The default is after 250 returns, or half of them if
            that is fewer.
        breaks: Dates that each begin a sub-period, which is reported beside the whole.
        progress: A function that is called with the number of steps done and their total.
        adjusted: Whether the prices hide no split. The default is what their file told.
        series: Facts about some of the series, such as `{"US10Y": {"kind": "rate"}}`, beside those
            that the file told.
        calendar: The code of an exchange's trading calendar, such as `XNYS`.

    Returns:
        A row for each period and forecaster. Each figure comes with its difference from the first
        forecaster's, and the standard error of that. Warnings about the prices are in
        `attrs["warnings"]`, and the closes in a year in `attrs["periods_per_year"]`.
    """
    symbols = list(prices.columns)
    if benchmark is not None and benchmark not in symbols:
        raise InputError(f"The benchmark {benchmark!r} must be one of the symbols.")
    series = series_in(prices, series)
    forecasters = _forecasters(symbols, benchmark, series, models, baselines)
    first = first_day(prices, start)
    history = list(moves(prices, adjusted=adjusted, series=series, calendar=calendar))
    if len(history) < 2 * FEWEST_MOVES:
        raise InputError(
            f"There are {len(prices)} closes. Scoring needs over {2 * FEWEST_MOVES}, "
            "and some years to mean much."
        )
    edges = sorted(set(map(parse_date, breaks)))
    for edge in edges:
        if not first <= edge <= history[-1][0]:
            raise InputError(
                f"{edge} leaves no days to score. Scoring starts on {first}, and the prices end "
                f"on {history[-1][0]}."
            )

    done, total = count(1), len(history) * len(forecasters)
    tick = None if progress is None else lambda: progress(next(done), total)
    score = partial(
        daily_scores, start=first, benchmark=benchmark, on_day=tick, unheld=unheld_in(series)
    )
    daily = {name: score(each, symbols, history) for name, each in forecasters.items()}
    table = _tabulate(daily, edges, periods := periods_in(prices, calendar))
    table.attrs["periods_per_year"] = periods
    table.attrs["warnings"] = [warning for _, move in history for warning in move.warnings]
    return table


def _forecasters(
    symbols: Sequence[str],
    benchmark: str | None,
    series: Descriptions,
    models: Iterable[str] | Mapping[str, Settings],
    baselines: Iterable[str] | None,
) -> dict[str, Forecaster]:
    if not isinstance(models, Mapping):
        models = {name: preset(name) for name in _names(models)}
    forecasters: dict[str, Forecaster] = {
        name: ModelForecaster(Model(symbols, benchmark, settings=settings, series=series))
        for name, settings in models.items()
    }
    for name in baseline_names() if baselines is None else _names(baselines):
        if name in models:
            raise InputError(f"{name!r} is a baseline. Give the model another name.")
        forecasters[name] = baseline(name, symbols, series)
    if not forecasters:
        raise InputError("There is nothing to score. Name a preset or a baseline.")
    return forecasters


def _tabulate(
    daily: Mapping[str, pd.DataFrame], edges: Sequence[dt.date], periods_per_year: int
) -> pd.DataFrame:
    reference = next(iter(daily.values()))
    days = pd.DatetimeIndex(reference.index)
    if days.empty:
        raise InputError(
            f"No day could be scored. A series needs {FEWEST_MOVES} changes of price first, "
            "and closes on consecutive days."
        )
    cuts = sorted({0, *(int(days.searchsorted(pd.Timestamp(edge))) for edge in edges), len(days)})
    rows = {
        (f"{days[begin]:%Y-%m-%d}/{days[end - 1]:%Y-%m-%d}", name): summarise(
            scores.iloc[begin:end], reference, periods_per_year
        )
        for begin, end in [(0, len(days)), *pairwise(cuts)]
        for name, scores in daily.items()
    }
    index = pd.MultiIndex.from_tuples(rows, names=["period", "forecaster"])
    return pd.DataFrame(list(rows.values()), index).astype({"days": int})


def _names(names: Iterable[str]) -> Iterable[str]:
    return [names] if isinstance(names, str) else names
