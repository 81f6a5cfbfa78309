"""The model that users hold."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sgdlm import archive
from sgdlm.arrays import Indices
from sgdlm.errors import InputError, NewerFormatError, NumericalError
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.threads import blas_threads_for
from sgdlm.market.currencies import currencies_in
from sgdlm.market.universe import Descriptions, Universe, check_currency
from sgdlm.model import parts
from sgdlm.model.activity import Activity
from sgdlm.model.devices import backend_for
from sgdlm.model.filter import new_filter
from sgdlm.model.forecast import Forecast
from sgdlm.model.inputs import in_model_order, read_inputs
from sgdlm.model.parameters import Parameters
from sgdlm.model.predictive.overlays import in_order
from sgdlm.model.predictive.simulation import Dynamics
from sgdlm.model.presets import preset
from sgdlm.model.results import Day, Outcome, Parent
from sgdlm.model.settings import Settings
from sgdlm.model.slots import Slots
from sgdlm.model.stress import Gauge, Reading, largest_shares
from sgdlm.wording import listed

if TYPE_CHECKING:
    import pandas as pd

_BROKEN = (
    "The move of {} is far beyond its past, as at the end of a peg, so its forecast risk is raised "
    "at once. If that close is wrong, correct it."
)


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
        universe = Universe.of(symbols, benchmark, series)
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
        self._whole = True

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

    def update(self, log_returns: Any, *, spans: Any = None, predictors: Any = None) -> Day:
        """Take in one day.

        Args:
            log_returns: An array in the order of `symbols`, or a Series or dict by symbol. 0.01 is
                about 1%, and a rate's entry is its change in percentage points. NaN, or a symbol
                left out, is missing.
            spans: The trading days that each return covers, where one follows a gap. A missing
                return with a span of 0 says that the series' market was shut.
            predictors: The external predictors known at this close, for the next day's returns,
                with a row for each series.

        Returns:
            How well the day was forecast, and its stress index.
        """
        inputs = read_inputs(self._parameters.inputs, self._slots, log_returns, spans, predictors)
        self._check_whole()
        self._whole, self._forecast = False, None
        observation = self._activity.observe(inputs.returns, inputs.spans)
        with self._backend.guarded(), blas_threads_for(len(self.symbols)):
            outcome = self._filter.advance(observation, self._activity, inputs.predictors)
        if not (math.isfinite(outcome.log_score) and math.isfinite(outcome.entropy)):
            raise NumericalError("The day's log score or entropy is not finite.")
        warnings = inputs.warnings + outcome.warnings
        if broken := [name for at in outcome.broken if (name := self._slots.names[at])]:
            warnings += (_BROKEN.format(listed(broken)),)
        day = self._describe(outcome, int(np.count_nonzero(observation.observed)), warnings)
        self._whole = True
        if len(self._slots.names) > len(self.symbols):
            self._drop_leavers()
        return day

    def run(self, log_returns: "pd.DataFrame") -> "pd.DataFrame":
        """Take in many days.

        Args:
            log_returns: A row for each date, oldest first, and a column for each symbol.

        Returns:
            A row for each date, with the fields of its `Day`.
        """
        import pandas as pd

        if not isinstance(log_returns, pd.DataFrame):
            raise InputError("Give a DataFrame of log returns, with a column for each symbol.")
        if not (log_returns.index.is_monotonic_increasing and log_returns.index.is_unique):
            raise InputError("The dates must ascend without repeats. Sort the table first.")
        # Check every row first, so that a bad one changes nothing.
        p, slots = self._parameters.inputs, self._slots
        table = in_model_order(slots, log_returns)
        for row in table:
            read_inputs(p, slots, row, None, None)
        rows = [vars(self.update(row)) for row in table]
        return pd.DataFrame(rows, index=log_returns.index, columns=list(Day.__annotations__))

    def forecast(self, horizon: int = 1) -> Forecast:
        """The forecast of the summed log return over the next `horizon` trading days (1 to 250)."""
        self._check_whole()
        if self._forecast is None:
            status = self._activity.statuses(shown := self._slots.shown)
            with self._backend.guarded(), blas_threads_for(len(status)):
                structure = self._filter.structure()
            if sessions := self._activity.sessions():
                structure = structure.under(
                    in_order([*structure.overlays, sessions]), structure.shape
                )
            labels = self.symbols, self.benchmark, 1, status, self.universe.kinds
            money = self.currency, currencies_in(self.universe)
            self._forecast = Forecast(*labels, structure, shown, self._dynamics, *money)
        if type(horizon) is int and horizon == 1:
            return self._forecast
        forecast = self._forecast.over(horizon)
        if forecast.horizon == 1 or self.settings.tails == "learned":
            return forecast
        # Only a longer forecast pays for its own copy of the priors, which an update overwrites.
        with self._backend.guarded():
            dynamics = replace(forecast._dynamics, regressions=self._filter.copy_regressions())
        return replace(forecast, _dynamics=dynamics)

    def parents(self, symbol: str) -> list[Parent]:
        """The series that explain `symbol` on the next day, largest coefficient first."""
        return self.forecast().parents(symbol)

    def add(self, symbols: Iterable[str], series: Descriptions | None = None) -> None:
        """Append `symbols`, which start with no history. `series` gives facts about them."""
        self._reshape(self._slots.adding(symbols, series), np.arange(len(self._slots.names)))

    def remove(self, symbols: Iterable[str]) -> None:
        """Drop `symbols` from forecasts at once. Their children phase them out."""
        self._reshape(self._slots.removing(symbols), np.arange(len(self._slots.names)))

    def rename(self, names: Mapping[str, str]) -> None:
        """Rename series. `names` gives the new symbol for each old one."""
        self._slots, self._forecast = self._slots.renaming(names), None

    def describe(self, series: Descriptions) -> None:
        """Change the facts in `series`, such as `{"KO": {"currency": "USD"}}`. Others stay."""
        slots = self._slots.describing(series)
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
        with model._backend.guarded():
            model._filter.load(arrays)
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled or copied model travels as its snapshot."""
        return partial(type(self).from_bytes, device=self.device), (self.to_bytes(),)

    def _describe(self, outcome: Outcome, observed: int, warnings: tuple[str, ...]) -> Day:
        readings = {"entropy": Reading(outcome.entropy, outcome.entropy_shares), **outcome.readings}
        in_turn = tuple(readings.values())
        components = dict(zip(readings, self._gauge.read(in_turn).tolist(), strict=False))
        stress = sum(components.values()) if components else None
        count, symbols = self._parameters.stress.contributors, self.symbols
        places, shares = largest_shares(in_turn, self._slots.shown, count)
        behind = {}
        for name, top, fractions in zip(readings, places.tolist(), shares.tolist(), strict=True):
            some = fractions[: count - fractions.count(0.0)]
            behind[name] = tuple(zip(map(symbols.__getitem__, top), some, strict=False))
        return Day(
            log_score=outcome.log_score if observed else None,
            observed=observed,
            entropy=outcome.entropy,
            stress=stress,
            level=self._parameters.stress.band(stress),
            contributors=behind["entropy"],
            ess=outcome.ess,
            warnings=warnings,
            components=components,
            component_contributors=behind,
        )

    def _drop_leavers(self) -> None:
        with self._backend.guarded():
            kept = np.union1d(self._slots.shown, self._filter.needed())
        if len(kept) < len(self._slots.names):
            names = tuple(self._slots.names[place] for place in kept)
            self._reshape(replace(self._slots, names=names), kept)

    def _reshape(self, slots: Slots, kept: Indices) -> None:
        self._check_whole()
        with self._backend.guarded():
            resized = new_filter(slots, self._parameters, self._backend)
            resized.inherit(self._filter, kept)
        fresh = Activity.start(self._parameters.activity, slots)
        activity = parts.carry_over(self._activity, fresh, kept)
        self._slots, self._filter, self._activity, self._forecast = slots, resized, activity, None

    def _check_whole(self) -> None:
        if not self._whole:
            raise NumericalError("An update of this model failed half way. Restore a snapshot.")


class ModelOutline(Model):
    """A model's series and settings with no filter. It only checks and follows changes to them."""

    def _begin(self, slots: Slots, stored: Mapping[str, Any] | None, backend: Backend) -> None:
        self._slots, self._parameters = slots, Parameters.of(slots.settings.version, stored)

    def _reshape(self, slots: Slots, kept: Indices) -> None:
        self._slots = slots
