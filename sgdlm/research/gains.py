"""Whether predictors and interventions helped: each model beside its twin without them."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.model import Settings
from sgdlm.research.information import Information, InformedForecaster
from sgdlm.research.scoring import standard_error

Covered = Mapping[dt.date, Vector]
"""For each series: 1 if its return fell in its 95% interval, 0 if not, NaN if it was not scored."""


class Variant(NamedTuple):
    settings: Settings
    intervened: bool


class Pair(NamedTuple):
    forecaster: str
    of: str
    """`predictors` or `interventions`."""
    without: str


def with_twins(
    models: Mapping[str, Settings], information: Information
) -> tuple[dict[str, Variant], list[Pair]]:
    """The models and then their twins, each of which lacks one thing and keeps the other."""
    intervened = bool(information.interventions)
    variants = {k: Variant(v, intervened) for k, v in information.assigned(models).items()}
    pairs = []
    for name, own in list(variants.items()):
        twins = {}
        if information.feeds(own.settings):
            bare = own.settings.model_copy(update={"external_predictors": 0, "predictor_names": ()})
            twins["predictors"] = own._replace(settings=bare)
        if intervened:
            twins["interventions"] = own._replace(intervened=False)
        for of, twin in twins.items():
            without = next((k for k, v in variants.items() if v == twin), f"{name} without {of}")
            if variants.setdefault(without, twin) != twin:
                raise InputError(f"{without!r} is needed for a twin. Give the model another name.")
            pairs.append(Pair(name, of, without))
    return variants, pairs


def gain(daily: pd.DataFrame, without: pd.DataFrame) -> tuple[float, float]:
    """In the exact log score, for each series and day, with its standard error."""
    differences = daily["log_score"].to_numpy() - without.loc[daily.index, "log_score"].to_numpy()
    return float(differences.mean()), standard_error(differences)


def judged(
    pairs: Sequence[Pair],
    daily: Mapping[str, pd.DataFrame],
    models: Mapping[str, InformedForecaster],
    covered: Mapping[str, Covered],
    start: dt.date,
) -> dict[str, list[dict[str, Any]]]:
    """The `gains` over all the days, which are clear beyond two standard errors, and the outcomes
    of the `interventions` from `start` on."""
    gains, outcomes = [], _Rows()
    for pair in pairs:
        found, error = gain(daily[pair.forecaster], daily[pair.without])
        verdict = "helped" if found > 2 * error else "hurt" if found < -2 * error else "unclear"
        gains.append(pair._asdict() | {"gain": found, "standard_error": error, "verdict": verdict})
        if pair.of == "interventions":
            rows = _outcomes(pair, models[pair.forecaster], covered, start)
            gains[-1] |= _coverage(rows)
            outcomes += rows
    return {"gains": gains, "interventions": outcomes}


class _Rows(list[dict[str, Any]]):
    """pandas copies `attrs` whole for each column that is taken, which would cost seconds."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _outcomes(
    pair: Pair, model: InformedForecaster, covered: Mapping[str, Covered], start: dt.date
) -> list[dict[str, Any]]:
    """Each with whether the return was in the model's 95% interval, and in its twin's."""

    def inside(name: str, row: Mapping[str, Any]) -> bool | None:
        day = covered[name].get(row["date"])
        found = math.nan if day is None else day[model.positions[row["symbol"]]]
        return None if math.isnan(found) else bool(found)

    return [
        {"forecaster": pair.forecaster, **row, "date": row["date"].isoformat()}
        | {"covered": inside(pair.forecaster, row), "covered_without": inside(pair.without, row)}
        for row in model.outcomes
        if row["date"] >= start
    ]


def _coverage(outcomes: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """Of the returns that were scored, each once however many interventions it had."""
    returns = {
        (row["date"], row["symbol"]): (row["covered"], row["covered_without"])
        for row in outcomes
        if None not in (row["covered"], row["covered_without"])
    }
    shares = np.mean(list(returns.values()), axis=0).tolist() if returns else [math.nan] * 2
    return {"returns": len(returns), "coverage_95": shares[0], "coverage_95_without": shares[1]}
