"""A search over settings that is judged only on days it has not seen."""

import datetime as dt
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sgdlm.archive import Arrays
from sgdlm.errors import InputError
from sgdlm.market import moves, periods_in, series_in
from sgdlm.market.predictors import Tables
from sgdlm.model import Model, Settings, preset
from sgdlm.model.interventions import Interventions
from sgdlm.research.cluster import Cluster
from sgdlm.research.information import Information, InformedForecaster, clocks_of
from sgdlm.research.period import first_day, parse_date
from sgdlm.research.scoring import FEWEST_MOVES, daily_scores, summarise, unheld_in
from sgdlm.units import TRADING_DAYS

# Each objective, with the sign that makes more of it better.
OBJECTIVES = {"gaussian_score": 1, "log_score": 1, "min_variance_volatility": -1}
_MOST_CANDIDATES = 1000
_FEWEST_DAYS = 10


class Candidate(NamedTuple):
    """A score over all the days, with its difference from the preset's."""

    changes: dict[str, Any]
    score: float
    difference: float
    standard_error: float


class Fold(NamedTuple):
    """A period, and the score in it of the changes that had done best before it."""

    start: dt.date
    end: dt.date
    changes: dict[str, Any]
    score: float
    difference: float
    standard_error: float


class Tuning(NamedTuple):
    candidates: list[Candidate]
    """Best first. The best has seen all the days, so its score flatters it."""
    folds: list[Fold]
    gain: float
    """Over the preset, in all the folds together: what tuning was really worth."""
    gain_standard_error: float
    warnings: tuple[str, ...] = ()
    """About the predictors and interventions."""


def tune(
    prices: pd.DataFrame,
    cluster: Cluster,
    *,
    base: str = "default",
    grid: Mapping[str, Sequence[Any]] | None = None,
    benchmark: str | None = None,
    start: dt.date | str | None = None,
    objective: str = "gaussian_score",
    folds: int = 4,
    predictors: Tables | None = None,
    interventions: Interventions | None = None,
) -> Tuning:
    """Score the preset `base` with each combination of the values in `grid`.

    The `predictors` and `interventions` go to the candidates as they go to models in `evaluate`.
    """
    if objective not in OBJECTIVES:
        raise InputError(f"There is no objective {objective!r}. Choose {' or '.join(OBJECTIVES)}.")
    first = first_day(prices, start)
    _check_days(int((pd.DatetimeIndex(prices.index).date[FEWEST_MOVES:] >= first).sum()), folds)
    information = Information(prices, predictors, interventions)
    jobs: dict[str, dict[str, Any]] = {}
    candidates = _candidates(base, grid or _nearby_discounts(preset(base)))
    models = information.assigned({describe(change): each for change, each in candidates})
    for name, settings in models.items():
        model = Model(prices.columns, benchmark, settings=settings)  # refuses what cannot run
        if not jobs:
            model.set_interventions(information.interventions)
        jobs[name] = {
            "settings": settings.model_dump(mode="json"),
            "benchmark": benchmark,
            "start": first.isoformat(),
        }
    results = cluster.run(_score, prices, jobs, information)
    daily = [
        pd.DataFrame(arrays).set_index(pd.to_datetime(arrays["day"], unit="D"))
        for arrays in results.values()
    ]
    changes = [change for change, _ in candidates]
    found = walk_forward(changes, daily, objective, folds, periods_in(prices))
    return found._replace(warnings=(*information.warnings, *information.notes))


def walk_forward(
    changes: Sequence[dict[str, Any]],
    daily: Sequence[pd.DataFrame],
    objective: str,
    folds: int,
    periods_per_year: int = TRADING_DAYS,
) -> Tuning:
    """Choose before each fold, on all earlier days. The first of `daily` is the preset's."""
    _check_days(len(daily[0]), folds)

    def judge(scores: pd.DataFrame) -> tuple[float, float, float]:
        summary = summarise(scores, daily[0], periods_per_year)
        difference, error = (f"{objective}_{part}" for part in ("difference", "standard_error"))
        return summary[objective], summary[difference], summary[error]

    def ranking(days: int) -> list[int]:
        merits = [OBJECTIVES[objective] * summarise(each.iloc[:days])[objective] for each in daily]
        return [int(place) for place in np.argsort(-np.array(merits), kind="stable")]

    edges = np.linspace(0, len(daily[0]), folds + 2).astype(int)[1:]
    periods, unseen = [], []
    for begin, end in itertools.pairwise(edges):
        best = ranking(begin)[0]
        unseen.append(scores := daily[best].iloc[begin:end])
        dates = scores.index[0].date(), scores.index[-1].date()
        periods.append(Fold(*dates, changes[best], *judge(scores)))
    candidates = [Candidate(changes[each], *judge(daily[each])) for each in ranking(edges[-1])]
    _, difference, error = judge(pd.concat(unseen))
    return Tuning(candidates, periods, OBJECTIVES[objective] * difference, error)


def describe(changes: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in changes.items()) or "the preset"


def _check_days(days: int, folds: int) -> None:
    if days < _FEWEST_DAYS * (folds + 1):
        raise InputError(
            f"Only {days} days can be scored, too few for {folds} folds. Give a longer history, "
            "an earlier start or fewer folds."
        )


def _candidates(
    base: str, grid: Mapping[str, Sequence[Any]]
) -> list[tuple[dict[str, Any], Settings]]:
    """The preset, and then each combination that differs from it."""
    if (count := math.prod(map(len, grid.values()))) > _MOST_CANDIDATES:
        raise InputError(f"The grid has {count:,} combinations. Keep it to {_MOST_CANDIDATES:,}.")
    candidates: list[tuple[dict[str, Any], Settings]] = [({}, preset(base))]
    for values in itertools.product(*grid.values()):
        settings = preset(base, **dict(zip(grid, values, strict=True)))
        if all(settings != known for _, known in candidates):
            candidates.append(({name: getattr(settings, name) for name in grid}, settings))
    return candidates


def _nearby_discounts(settings: Settings) -> dict[str, list[float]]:
    """Half, the same and twice the half-life, of volatilities and of coefficients."""
    names = (
        "volatility_discount",
        "level_discount" if settings.family == "wdlm" else "parent_discount",
    )
    return {
        name: [round(1 - (1 - getattr(settings, name)) * factor, 6) for factor in (2, 1, 0.5)]
        for name in names
    }


def _score(
    prices: pd.DataFrame,
    information: Information,
    settings: dict[str, Any],
    benchmark: str | None,
    start: str,
) -> Arrays:
    series = series_in(prices)
    model = Model(prices.columns, benchmark, settings=Settings(**settings), series=series)
    clocks = list(clocks_of(prices, series=series)) if information.interventions else []
    scores = daily_scores(
        InformedForecaster(model, information, clocks),
        model.symbols,
        moves(prices),
        start=parse_date(start),
        benchmark=benchmark,
        unheld=unheld_in(series),
    )
    days = scores.index.to_numpy("datetime64[D]").astype(np.int64)
    return {str(name): column.to_numpy() for name, column in scores.items()} | {"day": days}
