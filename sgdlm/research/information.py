"""What models are told beside the prices, as they walk through them: predictors, interventions."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd

from sgdlm.archive import Arrays
from sgdlm.arrays import Matrix
from sgdlm.errors import InputError
from sgdlm.market import Close, Move, Tape, closes_in
from sgdlm.market.clock import Clock
from sgdlm.market.predictors import PredictorTables, Tables, ordinals
from sgdlm.market.universe import Descriptions
from sgdlm.model import Day, Model, Settings, preset
from sgdlm.model.interventions import Interventions, by_name
from sgdlm.model.model import set_clock
from sgdlm.model.settings import with_predictors
from sgdlm.research.scoring import ModelForecaster
from sgdlm.wording import counted, listed


class Information:
    """Checked against the prices. `interventions` are those that can take effect in them."""

    def __init__(
        self,
        prices: pd.DataFrame,
        predictors: Tables | None = None,
        interventions: Interventions | None = None,
    ) -> None:
        self.dates: list[dt.date] = list(pd.DatetimeIndex(prices.index).date)
        self._given = {} if predictors is None else predictors
        self._symbols = [str(symbol) for symbol in prices.columns]
        self._tables = PredictorTables(self._given, self._symbols)
        self._tables.check_overlap(self.dates)
        self.warnings, self.notes = list(self._tables.warnings), list[str]()
        every = by_name({} if interventions is None else interventions)
        first, last = self.dates[0], self.dates[-1]
        if undated := [name for name, each in every.items() if each.date is None]:
            raise InputError(f"On past prices each intervention needs a date: {listed(undated)}.")
        self.interventions = {k: v for k, v in every.items() if v.date and v.date > first}
        within = sum(1 for each in self.interventions.values() if each.date and each.date <= last)
        if every and not within:
            raise InputError(
                f"No intervention is dated after {first} and by {last}, as returns are."
            )
        if outside := len(every) - within:
            self.notes.append(f"{counted(outside, 'intervention')} fell outside the prices' dates.")

    def assigned(self, models: Mapping[str, Settings]) -> dict[str, Settings]:
        """Each model's settings, which name the predictors that it takes.

        The models that have `external_predictors` take them, or else all that can. A predictor that
        some model names is withheld from those that name only others.
        """
        models = {name: each or preset() for name, each in models.items()}
        if odd := [each for each in models.values() if not isinstance(each, Settings)]:
            raise InputError(f"The settings are {odd[0]!r}. Make them with sgdlm.preset(...).")
        given, assigned = self._tables.names, dict(models)
        able = [name for name, each in models.items() if each.family != "wdlm"]
        takers = [name for name in able if models[name].external_predictors] or able
        if given and not takers:
            raise InputError("No model can take the predictors. Give one that is no WDLM.")
        claimed = {name for each in models.values() for name in each.predictor_names}
        for name in takers if given else ():
            withheld = claimed if models[name].predictor_names else set()
            assigned[name] = with_predictors(models[name], (n for n in given if n not in withheld))
        if given and (others := [name for name in models if name not in takers]):
            self.notes.append(
                f"The predictors went to {listed(takers)}, and not to {listed(others)}. A WDLM "
                "takes none, and if any model has external_predictors, only such models do."
            )
        idle: dict[tuple[int, tuple[str, ...]], list[str]] = {}
        for name, each in assigned.items():
            if lacking := tuple(label for label in each.predictor_labels if label not in given):
                idle.setdefault((each.external_predictors, lacking), []).append(name)
        self.warnings += [
            f"With external_predictors={width}, {listed(names) if names[1:] else names[0]} got no "
            f"values for {listed(lacking)}, and ran without. Give predictors, as tables by name."
            for (width, lacking), names in idle.items()
        ]
        return assigned

    def feeds(self, settings: Settings) -> bool:
        """Whether a model with these assigned settings is given any predictor."""
        return not set(settings.predictor_names).isdisjoint(self._tables.names)

    def predictors(self, settings: Settings, date: dt.date) -> Matrix | None:
        """What was known at that close, in the model's order."""
        return self._tables.on(date, settings.predictor_labels) if self.feeds(settings) else None

    def joined(self, closes: Iterator[Close], settings: Settings) -> Iterator[Close]:
        labels = settings.predictor_labels
        return self._tables.joined(closes, labels) if self.feeds(settings) else closes

    def to_parts(self) -> tuple[dict[str, Any], Arrays]:
        """Facts and arrays for `archive.pack`, from which another machine can rebuild it."""
        columns, arrays = {}, Arrays()
        for name, table in self._given.items():
            if isinstance(table, pd.DataFrame):
                table = table.rename(columns=str)
                table = table.loc[:, table.columns.isin(self._symbols)]
            columns[name] = list(table.columns) if isinstance(table, pd.DataFrame) else None
            arrays[f"{name}/days"] = np.asarray(ordinals(table.index))
            arrays[f"{name}/values"] = table.to_numpy(float, na_value=np.nan)
        dated = {name: each.model_dump(mode="json") for name, each in self.interventions.items()}
        return {"predictors": list(columns.items()), "interventions": dated}, arrays

    @classmethod
    def from_parts(cls, prices: pd.DataFrame, facts: Mapping[str, Any], arrays: Arrays) -> Self:
        tables: dict[str, Any] = {}
        for name, columns in facts["predictors"]:
            dates = pd.Index([dt.date.fromordinal(day) for day in arrays[f"{name}/days"].tolist()])
            values = arrays[f"{name}/values"]
            tables[name] = (
                pd.Series(values, dates)
                if columns is None
                else pd.DataFrame(values, dates, columns)
            )
        return cls(prices, tables, facts["interventions"])


def clocks_of(
    prices: pd.DataFrame,
    adjusted: bool | None = None,
    series: Descriptions | None = None,
    calendar: str | None = None,
) -> Iterator[Clock]:
    """After each close, as the tape behind `moves` has it."""
    prices = prices.rename(columns=str)
    tape = Tape(prices.columns, calendar=calendar, series=series)
    for close in closes_in(prices, adjusted=adjusted):
        tape.step(close)
        yield tape.clock


class InformedForecaster(ModelForecaster):
    """A model that is given its predictors and, if it has the `clocks`, the interventions."""

    def __init__(self, model: Model, information: Information, clocks: list[Clock]) -> None:
        super().__init__(model)
        self._information, self._clocks, self._close = information, clocks, 0
        self.positions = model.universe.positions
        self.outcomes: list[dict[str, Any]] = []
        if clocks:
            set_clock(model, clocks[0])
            model.set_interventions(information.interventions)

    def _learn(self, move: Move) -> Day:
        self._close += 1
        model, date = self._model, self._information.dates[self._close]
        if self._clocks:
            set_clock(model, self._clocks[self._close])
        predictors = self._information.predictors(model.settings, date)
        day = model.update(move.log_returns, spans=move.spans, predictors=predictors)
        self.outcomes += outcome_rows(date, day)
        return day


def outcome_rows(date: dt.date, day: Day) -> list[dict[str, Any]]:
    return [{"date": date} | asdict(each) for each in day.interventions]
