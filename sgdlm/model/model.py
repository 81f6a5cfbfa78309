"""The model that users hold."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sgdlm import archive
from sgdlm.arrays import Indices
from sgdlm.errors import InputError, NewerFormatError, NumericalError
from sgdlm.kernels.devices import backend_for
from sgdlm.kernels.threads import blas_threads_for
from sgdlm.model import parts
from sgdlm.model.activity import Activity
from sgdlm.model.filter import new_filter
from sgdlm.model.forecast import Forecast
from sgdlm.model.inputs import Inputs, read_inputs
from sgdlm.model.presets import preset
from sgdlm.model.results import Day, Outcome, Parent
from sgdlm.model.roster import Roster, checked_symbols
from sgdlm.model.settings import Settings
from sgdlm.model.simulation import Dynamics
from sgdlm.model.stress import Gauge, level_of

if TYPE_CHECKING:
    import pandas as pd

_CONTRIBUTORS = 5


class Model:
    """A filter over daily log returns. Refused input changes nothing."""

    def __init__(
        self,
        symbols: Iterable[str],
        benchmark: str | None = None,
        *,
        settings: Settings | None = None,
        device: str = "cpu",
    ) -> None:
        if not isinstance(settings, Settings | None):
            raise InputError(f"The settings are {settings!r}. Make them with sgdlm.preset(...).")
        self._begin(Roster(checked_symbols(symbols), benchmark, settings or preset()), device)

    def _begin(self, roster: Roster, device: str) -> None:
        self._roster, self._backend = roster, backend_for(device)
        with self._backend.guarded():
            self._filter = new_filter(roster, self._backend)
        self._activity = Activity.start(len(roster.names), roster.settings.prior_variance)
        self._gauge = Gauge()
        self._forecast: Forecast | None = None
        self._whole = True

    @property
    def symbols(self) -> tuple[str, ...]:
        return self._roster.symbols

    @property
    def benchmark(self) -> str | None:
        return self._roster.benchmark

    @property
    def settings(self) -> Settings:
        return self._roster.settings

    @property
    def device(self) -> str:
        return self._backend.name

    def update(self, log_returns: Any, *, spans: Any = None, predictors: Any = None) -> Day:
        """Take in one day's log returns: an array in symbol order, or a Series by label.

        NaN, or a label left out, is missing. `spans` gives the trading days that each return
        covers, where one follows a gap. `predictors`, with a row for each series, are the
        external predictors known at this close, for the next day's returns.
        """
        return self._advance(read_inputs(self._roster, log_returns, spans, predictors))

    def run(self, log_returns: "pd.DataFrame") -> "pd.DataFrame":
        """Take in a table of dates × symbols, oldest first. Returns a row for each `Day`."""
        import pandas as pd

        if not isinstance(log_returns, pd.DataFrame):
            raise InputError("Give a DataFrame of log returns, with a column for each symbol.")
        if not (log_returns.index.is_monotonic_increasing and log_returns.index.is_unique):
            raise InputError("The dates must ascend without repeats. Sort the table first.")
        table = [row for _, row in log_returns.iterrows()]
        # Check every row first, so that a bad one changes nothing.
        for row in table:
            read_inputs(self._roster, row, None, None)
        rows = [asdict(self.update(row)) for row in table]
        return pd.DataFrame(rows, index=log_returns.index, columns=list(Day.__annotations__))

    def forecast(self, horizon: int = 1) -> Forecast:
        """The forecast of the summed log return over the next `horizon` trading days."""
        self._check_whole()
        if self._forecast is None:
            shown, statuses = self._roster.shown, self._activity.statuses()
            status = tuple(statuses[place] for place in shown.tolist())
            with self._backend.guarded(), blas_threads_for(len(status)):
                structure = self._filter.structure()
            dynamics = Dynamics.of(self.settings, self.device)
            labels = self.symbols, self.benchmark, 1, status
            self._forecast = Forecast(*labels, structure, shown, dynamics)
        forecast = self._forecast.over(horizon)
        if forecast.horizon == 1:
            return forecast
        # Only a longer forecast pays for its own copy of the priors, which an update overwrites.
        with self._backend.guarded():
            dynamics = replace(forecast._dynamics, regressions=self._filter.copy_regressions())
        return replace(forecast, _dynamics=dynamics)

    def parents(self, symbol: str) -> list[Parent]:
        """The series that explain `symbol` on the next day, largest coefficient first."""
        return self.forecast().parents(symbol)

    def add(self, symbols: Iterable[str]) -> None:
        """Append series, which start from the prior."""
        self._reshape(self._roster.adding(symbols), np.arange(len(self._roster.names)))

    def remove(self, symbols: Iterable[str]) -> None:
        """Drop series from forecasts at once. Their children phase them out."""
        self._reshape(self._roster.removing(symbols), np.arange(len(self._roster.names)))

    def rename(self, names: Mapping[str, str]) -> None:
        """Rename series, from old name to new."""
        self._roster, self._forecast = self._roster.renaming(names), None

    def to_bytes(self) -> bytes:
        """A snapshot, which `from_bytes` opens on either device."""
        self._check_whole()
        facts = {
            "names": self._roster.names,
            "benchmark": self.benchmark,
            "settings": self.settings.model_dump(mode="json"),
        }
        arrays = parts.store("activity", self._activity) | parts.store("gauge", self._gauge)
        with self._backend.guarded():
            return archive.pack("model", facts, arrays | self._filter.to_arrays())

    @classmethod
    def from_bytes(cls, data: bytes, *, device: str = "cpu") -> "Model":
        facts, arrays = archive.unpack("model", data)
        try:
            settings = Settings.model_validate(facts["settings"])
        except ValueError as error:
            raise NewerFormatError(
                "This model has settings that this version does not know. Upgrade sgdlm to open it."
            ) from error
        model = cls.__new__(cls)
        model._begin(Roster(tuple(facts["names"]), facts["benchmark"], settings), device)
        model._activity = parts.restore("activity", Activity, arrays)
        model._gauge = parts.restore("gauge", Gauge, arrays)
        with model._backend.guarded():
            model._filter.load(arrays)
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled or copied model travels as its snapshot."""
        return partial(type(self).from_bytes, device=self.device), (self.to_bytes(),)

    def _advance(self, inputs: Inputs) -> Day:
        self._check_whole()
        self._whole, self._forecast = False, None
        observation = self._activity.observe(inputs.returns, inputs.spans)
        with self._backend.guarded(), blas_threads_for(len(self.symbols)):
            outcome = self._filter.advance(observation, self._activity, inputs.predictors)
        if not np.isfinite([outcome.log_score, outcome.entropy]).all():
            raise NumericalError("The day's log score or entropy is not finite.")
        outcome = outcome._replace(warnings=inputs.warnings + outcome.warnings)
        day = self._describe(outcome, int(observation.observed.sum()))
        self._whole = True
        if len(self._roster.names) > len(self.symbols):
            self._drop_leavers()
        return day

    def _describe(self, outcome: Outcome, observed: int) -> Day:
        stress = self._gauge.read(outcome.entropy)
        shares = outcome.entropy_shares[self._roster.shown]
        largest = np.argsort(-shares, kind="stable")[:_CONTRIBUTORS]
        return Day(
            log_score=outcome.log_score if observed else None,
            observed=observed,
            entropy=outcome.entropy,
            stress=stress,
            level=level_of(stress),
            contributors=tuple(
                (self.symbols[i], float(shares[i] / shares.sum())) for i in largest if shares[i] > 0
            ),
            ess=outcome.ess,
            warnings=outcome.warnings,
        )

    def _drop_leavers(self) -> None:
        with self._backend.guarded():
            kept = np.union1d(self._roster.shown, self._filter.needed())
        if len(kept) < len(self._roster.names):
            names = tuple(self._roster.names[place] for place in kept)
            self._reshape(replace(self._roster, names=names), kept)

    def _reshape(self, roster: Roster, kept: Indices) -> None:
        self._check_whole()
        with self._backend.guarded():
            resized = new_filter(roster, self._backend)
            resized.inherit(self._filter, kept)
        fresh = Activity.start(len(roster.names), roster.settings.prior_variance)
        activity = parts.carry_over(self._activity, fresh, kept)
        activity.match = parts.renumbered(activity.match, kept, len(self._roster.names))
        self._roster, self._filter, self._activity, self._forecast = roster, resized, activity, None

    def _check_whole(self) -> None:
        if not self._whole:
            raise NumericalError("An update of this model failed half way. Restore a snapshot.")
