"""The model that users hold."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sgdlm import archive
from sgdlm.arrays import Indices, Matrix
from sgdlm.errors import InputError, NewerFormatError, NumericalError
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Priors
from sgdlm.kernels.threads import blas_threads_for
from sgdlm.market.clock import Clock
from sgdlm.market.currencies import currencies_in
from sgdlm.market.predictors import Tables
from sgdlm.market.universe import Descriptions, Universe, check_currency
from sgdlm.model import parts
from sgdlm.model.activity import Activity
from sgdlm.model.announced import Announced, announced
from sgdlm.model.devices import backend_for
from sgdlm.model.filter import new_filter
from sgdlm.model.forecast import Forecast
from sgdlm.model.inputs import Inputs, read_date, read_inputs
from sgdlm.model.interventions import Intervention, Interventions, by_name, checked
from sgdlm.model.network import Network, churn, groups_by, network_of
from sgdlm.model.parameters import Parameters
from sgdlm.model.predictive.simulation import Dynamics
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.presets import preset
from sgdlm.model.results import Coefficient, Day, Parent, day_of
from sgdlm.model.schedule import Schedule
from sgdlm.model.settings import Settings
from sgdlm.model.slots import Slots
from sgdlm.model.stress import Gauge
from sgdlm.model.tables import InputTable
from sgdlm.wording import listed

_BROKEN = (
    "The move of {} is far beyond its past, as at the end of a peg, so its forecast risk is raised "
    "at once. If that close is wrong, correct it."
)
_LAPSED = "The predictor {} has no value at this close, so its effect on the forecast fades."


class Model:
    """A filter over daily log returns. Refused input changes nothing.

    Args:
        symbols: The names of two or more series.
        benchmark: The one of them that is a market index, if any.
        settings: From `sgdlm.preset`. The latest `default` if left out.
        device: `cpu`, `cuda`, or `auto` for a GPU where there is one.
        series: Facts about some of the series, such as `{"US10Y": {"kind": "rate"}}`.
        parameters: Another model's `parameters`, in place of those of the settings' version.
        currency: The ISO code of a base currency, in which the risk of weights is measured.
    """

    def __init__(
        self,
        symbols: Iterable[str],
        benchmark: str | None = None,
        *,
        settings: Settings | None = None,
        device: str = "cpu",
        series: Descriptions | None = None,
        parameters: Mapping[str, Any] | None = None,
        currency: str | None = None,
    ) -> None:
        if currency is not None:
            check_currency(currency)
        self.currency = currency
        if not isinstance(settings, Settings | None):
            raise InputError(f"The settings are {settings!r}. Make them with sgdlm.preset(...).")
        universe = Universe.of(symbols, benchmark, series).checked(currency)
        slots = Slots(universe, universe.symbols, settings or preset())
        self._begin(slots, parameters, backend_for(device))

    def _begin(self, slots: Slots, stored: Mapping[str, Any] | None, backend: Backend) -> None:
        self._slots, self._backend = slots, backend
        self._parameters = Parameters.of(slots.settings.version, stored)
        with backend.guarded():
            self._filter = new_filter(slots, self._parameters, backend)
        self._activity = Activity.start(self._parameters.activity, slots)
        self._dynamics = Dynamics.of(self._parameters.horizon, slots.settings, backend.name)
        self._gauge = Gauge.start(self._parameters.stress)
        self._forecast: Forecast | None = None
        self._schedule, self._whole = Schedule(), True
        self._begun: set[str] = set()  # the predictors that have had a value
        # The priors before the latest day, or else the churn that followed from them.
        self._earlier: Priors | float | None = None

    @property
    def universe(self) -> Universe:
        """The symbols, the facts about each series, and the benchmark."""
        return self._slots.universe

    @property
    def symbols(self) -> tuple[str, ...]:
        """The series, in the order of every array."""
        return self.universe.symbols

    @property
    def benchmark(self) -> str | None:
        """The symbol of the market index, if there is one."""
        return self.universe.benchmark

    @property
    def settings(self) -> Settings:
        """What was chosen about the model."""
        return self._slots.settings

    @property
    def parameters(self) -> dict[str, Any]:
        """Every other number that shapes its results, as JSON. Their names may change."""
        return self._parameters.model_dump(mode="json")

    @property
    def device(self) -> str:
        """Where the model runs: `cpu` or `cuda`."""
        return self._backend.name

    @property
    def interventions(self) -> dict[str, Intervention]:
        """Those that are still to come, by name."""
        return self._schedule.coming

    def update(
        self,
        log_returns: Any,
        *,
        spans: Any = None,
        predictors: Any = None,
        date: dt.date | str | None = None,
    ) -> Day:
        """Take in one day.

        Args:
            log_returns: An array in the order of `symbols`, or a Series or dict by symbol. 0.01 is
                about 1%, and a rate's entry is its change in percentage points. NaN, or a symbol
                left out, is missing.
            spans: The trading days that each return covers, where one follows a gap. A missing
                return with a span of 0 says that the series' market was shut.
            predictors: The external predictors known at this close, for the next day's returns,
                with a row for each series. Named ones may come by name, each as one number for all
                series or as values by symbol.
            date: Of the close, which dated interventions need. By default, a Series' own name.

        Returns:
            How well the day was forecast, and its stress index.
        """
        inputs = read_inputs(self._parameters.inputs, self._slots, log_returns, spans, predictors)
        return self._take(inputs, read_date(date, log_returns))

    def _take(self, inputs: Inputs, date: int | None) -> Day:
        self._check_whole()
        warnings = inputs.warnings + self._schedule.advance(date)
        if self.settings.predictor_names:
            warnings += self._note_predictors(inputs.predictors)
        self._whole, self._forecast = False, None
        with self._backend.guarded(), blas_threads_for(len(self.symbols)):
            self._earlier = self._filter.priors()
            news = self._intervened(inputs) if self._schedule.entries else None
            returns = news.returns if news else inputs.returns
            observation = self._activity.observe(returns, inputs.spans)
            outcome = self._filter.advance(observation, self._activity, inputs.predictors)
        if news:
            outcome = outcome._replace(log_score=outcome.log_score + news.log_jacobian)
        if not (math.isfinite(outcome.log_score) and math.isfinite(outcome.entropy)):
            raise NumericalError("The day's log score or entropy is not finite.")
        warnings += outcome.warnings
        if broken := [name for at in outcome.broken if (name := self._slots.names[at])]:
            warnings += (_BROKEN.format(listed(broken)),)
        observed, outcomes = (
            int(np.count_nonzero(observation.observed)),
            news.outcomes if news else (),
        )
        day = day_of(
            outcome._replace(warnings=warnings), observed, outcomes, self._gauge, self._slots
        )
        self._whole = True
        if len(self._slots.names) > len(self.symbols):
            self._drop_leavers()
        return day

    def _note_predictors(self, values: Matrix) -> tuple[str, ...]:
        """Warns of those that have had values, and now have none."""
        labels = self.settings.predictor_labels
        given = set(compress(labels, np.ravel(~np.isnan(values).all(axis=0))))
        lapsed, self._begun = self._begun - given, self._begun | given
        return (_LAPSED.format(listed(lapsed)),) if lapsed else ()

    def _intervened(self, inputs: Inputs) -> Announced | None:
        """Carry out the interventions that are due."""
        if not (due := self._schedule.due()):
            return None
        activity, quiet = self._activity, self._quiet_structure()
        is_missing, is_known = np.isnan(inputs.returns), activity.seen > 0
        news = announced(due, quiet, inputs, is_known & ~is_missing, self._slots)
        is_alive = activity.absent < activity.parameters.stale_after
        self._schedule.settle(due, is_known & is_missing & is_alive, self._slots)
        if (news.kept < 1).any():
            self._filter.discount(news.kept, activity.variance)
        return news

    def run(
        self,
        log_returns: pd.DataFrame,
        *,
        predictors: Tables | None = None,
        interventions: Interventions | None = None,
    ) -> pd.DataFrame:
        """Take in many days.

        Args:
            log_returns: A row for each date, oldest first, and a column for each symbol.
            predictors: By name, a table of dates by symbols, or a Series that all share. A row is
                what was known at that close. A new name adds a predictor to the model.
            interventions: To add to the model's, by name or in a list. Those whose day it has
                taken already are passed over.

        Returns:
            A row for each date, with the fields of its `Day`.
        """
        p = self._parameters.inputs
        days = InputTable(p, self._slots, log_returns, predictors)
        coming = by_name({} if interventions is None else interventions, self.interventions)
        if days.days is None and any(each.date for each in coming.values()):
            raise InputError("Dated interventions need a table of returns with dates as its index.")
        self._schedule.extend(coming, self._slots)
        if days.slots.settings.external_predictors > self.settings.external_predictors:
            self._reshape(days.slots, np.arange(len(self._slots.names)))
        self._slots, self._forecast = days.slots, None
        rows = [
            vars(self._take(read_inputs(p, self._slots, returns, None, known), date))
            for returns, known, date in days
        ]
        for first in rows[:1]:
            first["warnings"] += days.warnings
        return pd.DataFrame(rows, index=log_returns.index, columns=list(Day.__annotations__))

    def intervene(
        self,
        symbols: Iterable[str] | str,
        *,
        date: dt.date | str | None = None,
        volatility: float | None = None,
        mean: float | None = None,
        forget: float | None = None,
        note: str | None = None,
        name: str | None = None,
    ) -> str:
        """Tell the model of news on a coming day. Every forecast that reaches it then includes it.

        Args:
            symbols: The series that share the news, or `*` for all.
            date: Of the first close that shows it. By default, the next.
            volatility: The factor on their forecast volatility for that day, from 0.01 to 100.
            mean: What is added to their expected log return, or to a rate's change.
            forget: The share of what their regressions have learned to discount, from 0 to 1.
            note: Your own words.
            name: It replaces any intervention of that name. Without one, it replaces an earlier
                one for the same symbols and date, unless that has a figure which this leaves out.

        Returns:
            Its name, which is like `KO-2024-04-30` unless you gave one.
        """
        figures = {"volatility": volatility, "mean": mean, "forget": forget, "note": note}
        news = checked({"symbols": symbols, "date": date} | figures, name)
        self._check_dates([news])
        name = self._schedule.put(name, news, self._slots)
        self._forecast = None
        return name

    def set_interventions(self, interventions: Interventions) -> None:
        """Put these `interventions`, by name or in a list, in place of all that are to come."""
        self._check_dates((coming := by_name(interventions)).values())
        self._schedule.replace(coming, self._slots)
        self._forecast = None

    def _check_dates(self, coming: Iterable[Intervention]) -> None:
        if not self._schedule.as_of and any(each.date for each in coming) and self._activity.days:
            raise InputError(
                "The model has been given no dates, so it cannot tell when that day comes. Leave "
                "out the date, for the next close, or give `update` each day's."
            )

    def forecast(self, horizon: int = 1) -> Forecast:
        """The forecast of the summed log return over the next `horizon` trading days (1 to 250)."""
        self._check_whole()
        if self._forecast is None:
            status = self._activity.statuses(shown := self._slots.shown)
            with self._backend.guarded(), blas_threads_for(len(status)):
                structure = self._quiet_structure()
            if self._schedule.entries and (news := self._schedule.news(structure)):
                structure = structure.adding(news)
            labels = self.symbols, self.benchmark, 1, status, self.universe.kinds
            money = self.currency, currencies_in(self.universe)
            terms = self._slots.regressors
            self._forecast = Forecast(*labels, structure, shown, self._dynamics, *money, terms)
        if type(horizon) is int and horizon == 1:
            return self._forecast
        forecast = self._forecast.over(horizon)
        if forecast.horizon == 1 or self.settings.tails == "learned":
            return forecast
        # Only a longer forecast pays for its own copy of the priors, which an update overwrites.
        with self._backend.guarded():
            dynamics = replace(forecast._dynamics, regressions=self._filter.copy_regressions())
        return replace(forecast, _dynamics=dynamics)

    def _quiet_structure(self) -> Structure:
        """The next day's forecast with no interventions."""
        structure, sessions = self._filter.structure(), self._activity.sessions()
        return structure.adding(sessions) if sessions else structure

    def parents(self, symbol: str) -> list[Parent]:
        """The series that explain `symbol` on the next day, largest coefficient first."""
        return self.forecast().parents(symbol)

    def coefficients(self, symbol: str) -> pd.DataFrame:
        """The next day's regression of `symbol`: a row for its intercept, and for each predictor
        and parent, with the fields of a `Coefficient`. Predictors are in their own units."""
        rows = map(asdict, self.forecast().coefficients(symbol))
        return pd.DataFrame(rows, columns=list(Coefficient.__annotations__))

    def graph(self, by: str | None = None) -> Network:
        """The next day's `edges`, and the `churn` of the core parents at the latest close.

        `by` is a tag, such as `sector`, which adds the table of links between its `groups`.
        """
        groups = None if by is None else groups_by(self.universe, by)
        return network_of(self.forecast(), self._churn(), groups)

    def _churn(self) -> float | None:
        if isinstance(self._earlier, Priors):
            with self._backend.guarded():
                now = self._filter.priors()
            self._earlier = now and churn(self._earlier, now, self._slots.shown)
        return self._earlier

    def add(self, symbols: Iterable[str], series: Descriptions | None = None) -> None:
        """Append `symbols`, which start with no history. `series` gives facts about them."""
        slots = self._slots.adding(symbols, series)
        slots.universe.checked(self.currency)
        self._reshape(slots, np.arange(len(self._slots.names)))

    def remove(self, symbols: Iterable[str]) -> None:
        """Drop `symbols` from forecasts at once. Their children phase them out."""
        self._reshape(self._slots.removing(symbols), np.arange(len(self._slots.names)))

    def rename(self, names: Mapping[str, str]) -> None:
        """Rename series. `names` gives the new symbol for each old one."""
        self._slots, self._forecast = self._slots.renaming(names), None
        self._schedule.follow(self._slots, names)

    def describe(self, series: Descriptions) -> None:
        """Change the facts in `series`, such as `{"KO": {"currency": "USD"}}`. Others stay."""
        slots = self._slots.describing(series)
        slots.universe.checked(self.currency)
        if slots.universe.kinds == self.universe.kinds:
            self._slots, self._forecast = slots, None
        else:
            self._reshape(slots, np.arange(len(slots.names)))

    def to_bytes(self) -> bytes:
        """A snapshot, which `from_bytes` opens on either device."""
        self._check_whole()
        facts = {
            "names": self._slots.names,
            "benchmark": self.benchmark,
            "currency": self.currency,
            "series": self.universe.descriptions,
            "settings": self.settings.model_dump(mode="json"),
            "parameters": self.parameters,
            "schedule": self._schedule.to_json(),
            "churn": self._churn(),
            "predictors": sorted(self._begun),
        }
        arrays = parts.store("activity", self._activity) | parts.store("gauge", self._gauge)
        with self._backend.guarded():
            return archive.pack("model", facts, arrays | self._filter.to_arrays())

    @classmethod
    def from_bytes(cls, data: bytes, *, device: str = "cpu") -> "Model":
        """Open a snapshot.

        Args:
            data: What `to_bytes` gave.
            device: `cpu`, `cuda`, or `auto` for a GPU where there is one.

        Raises:
            SnapshotError: The bytes are damaged, or come from a later release.
        """
        backend = backend_for(device)
        with archive.reader("model"):
            return cls._opened(data, backend)

    @classmethod
    def _opened(cls, data: bytes, backend: Backend) -> "Model":
        facts, arrays = archive.unpack("model", data)
        try:
            settings = Settings.model_validate(facts["settings"])
        except ValueError as error:
            raise NewerFormatError(
                "This model has settings that this version does not know. Upgrade sgdlm to open it."
            ) from error
        model = cls.__new__(cls)
        names, model.currency = tuple(facts["names"]), facts.get("currency")
        universe = Universe.of(filter(None, names), facts["benchmark"], facts.get("series"))
        model._begin(Slots(universe, names, settings), facts.get("parameters"), backend)
        model._activity = parts.restore("activity", model._activity, arrays)
        model._gauge = parts.restore("gauge", model._gauge, arrays)
        if "schedule" in facts:
            model._schedule.load(facts["schedule"], model._slots)
        model._earlier, model._begun = facts.get("churn"), set(facts.get("predictors", ()))
        with model._backend.guarded():
            model._filter.load(arrays)
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled or copied model travels as its snapshot."""
        return partial(type(self).from_bytes, device=self.device), (self.to_bytes(),)

    def _drop_leavers(self) -> None:
        with self._backend.guarded():
            kept = np.union1d(self._slots.shown, self._filter.needed())
        if len(kept) < len(self._slots.names):
            names = tuple(self._slots.names[place] for place in kept)
            self._reshape(replace(self._slots, names=names), kept)

    def _reshape(self, slots: Slots, kept: Indices) -> None:
        self._check_whole()
        self._churn()
        with self._backend.guarded():
            resized = new_filter(slots, self._parameters, self._backend)
            resized.inherit(self._filter, kept)
        fresh = Activity.start(self._parameters.activity, slots)
        activity = parts.carry_over(self._activity, fresh, kept)
        self._slots, self._filter, self._activity, self._forecast = slots, resized, activity, None
        self._schedule.follow(slots, {})

    def _check_whole(self) -> None:
        if not self._whole:
            raise NumericalError("An update of this model failed half way. Restore a snapshot.")


def set_clock(model: Model, clock: Clock) -> None:
    """Let a tape keep the model's time: call it after each close, and before any `update`."""
    if not model._schedule.dates:
        model._forecast = None
    model._schedule.set_clock(clock)


class ModelOutline(Model):
    """A model's series and settings with no filter. It only checks and follows changes to them."""

    def _begin(self, slots: Slots, stored: Mapping[str, Any] | None, backend: Backend) -> None:
        self._slots, self._parameters = slots, Parameters.of(slots.settings.version, stored)
        self._schedule = Schedule()

    def _reshape(self, slots: Slots, kept: Indices) -> None:
        self._slots = slots
        self._schedule.follow(slots, {})
