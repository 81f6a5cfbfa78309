"""The day function of the service and of backtests: a close in, everything published out."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.errors import InputError
from sgdlm.kernels.threads import can_overlap
from sgdlm.market import Anomaly, Close, Move, Tape, Universe
from sgdlm.market.clock import Clock
from sgdlm.market.universe import Descriptions
from sgdlm.model import Day, Forecast, Model, Settings
from sgdlm.model.interventions import Intervention, Interventions
from sgdlm.model.model import ModelOutline, set_clock
from sgdlm.model.results import day_from_json
from sgdlm.portfolio import Allocation, Definition, Views, built_in
from sgdlm.portfolio.definition import followed
from sgdlm.portfolio.ledger import Ledger
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.risk import Calibration
from sgdlm.runs import ahead, beside

# Each array of a move, with its entry for a series that has no return.
_NO_MOVE = {"log_returns": np.nan, "spans": 1, "growth": 1.0}
# A run holds each day's covariance, so a large model goes one day at a time.
_LONGEST_RUN, _PAIRS_IN_A_RUN = 32, 2**16


@dataclass(frozen=True, eq=False)
class Report:
    """What is known at a close. Every array is in the order of `forecast.symbols`."""

    date: dt.date
    next_date: dt.date | None
    move: Move | None
    """None at the first close, which has no returns; so is `day`."""
    day: Day | None
    forecast: Forecast
    allocations: dict[str, Allocation]
    calibration: dict[str, Any]
    warnings: tuple[str, ...]
    periods_per_year: int = 252
    """The closes in a year, which annual figures use."""
    prices: Vector = field(default_factory=lambda: np.empty(0))
    """Each series' last usable price, on the basis of today's shares. NaN before its first."""
    series_periods: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    """The periods in a year on which each series trades, which its own annual figures use."""

    @property
    def anomalies(self) -> tuple[Anomaly, ...]:
        """The judgements made at this close, some of which restate earlier ones."""
        return self.move.anomalies if self.move else ()

    @property
    def splits(self) -> Mapping[str, float]:
        """New shares per old share, for each split taken at this close, declared or inferred."""
        return self.move.splits if self.move else {}


@dataclass(eq=False)
class _Closing:
    """A close on its way through the stages of `Desk.run`, each of which adds to it."""

    close: Close
    tape: Tape
    move: Move | None
    priced: Mask
    clock_before: Clock
    day: Day | None = None
    expected: Forecast = field(init=False)
    forecast: Forecast = field(init=False)
    calibration: dict[str, Any] = field(init=False)


class Desk:
    """A model with its prices and portfolios. The same calls always give the same reports.

    InputError changes nothing. After any other error, restore a snapshot. A change of symbols,
    definitions, holdings or interventions revises the latest close's trades.

    Args:
        symbols: The names of two or more series.
        benchmark: The one of them that is a market index, if any.
        settings: From `sgdlm.preset`. Their version also chooses the rules of the market and the
            parameters of the portfolios.
        calendar: The exchange calendar of the closes, such as `XNYS`.
        portfolios: Definitions by name. By default the built-in ones.
        device: `cpu`, `cuda`, or `auto` for a GPU where there is one.
        series: Facts about some of the series, such as `{"US10Y": {"kind": "rate"}}`.
        currency: The ISO code of the base currency of its portfolios.
        parameters: Another desk's `parameters`, in place of those of the settings' version.
    """

    _model_type = Model

    def __init__(
        self,
        symbols: Iterable[str],
        *,
        benchmark: str | None = None,
        settings: Settings | None = None,
        calendar: str | None = None,
        portfolios: Mapping[str, Definition] | None = None,
        device: str = "cpu",
        series: Descriptions | None = None,
        currency: str | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        stored = parameters or {}
        self.currency = currency
        self.model = self._model_type(
            symbols,
            benchmark,
            settings=settings,
            device=device,
            series=series,
            parameters=stored.get("model"),
            currency=currency,
        )
        version = self.model.settings.version
        self._tape = Tape(
            self.symbols,
            calendar=calendar,
            series=series,
            version=version,
            parameters=stored.get("market"),
        )
        self._ledger = Ledger(PortfolioParameters.of(version, stored.get("portfolio")))
        self._calibration = Calibration()
        self._priced = np.zeros(len(self.symbols), dtype=bool)
        self._move: Move | None = None
        self._day: Day | None = None
        portfolios = built_in(benchmark, version) if portfolios is None else portfolios
        for name, definition in portfolios.items():
            self.define(name, definition)

    @property
    def symbols(self) -> tuple[str, ...]:
        """The series, in the order of every array."""
        return self.model.symbols

    @property
    def universe(self) -> Universe:
        """The symbols, the facts about each series, and the benchmark."""
        return self.model.universe

    @property
    def parameters(self) -> dict[str, Any]:
        """The numbers beside the settings that shape its returns, forecasts and weights."""
        return {
            "model": self.model.parameters,
            "market": self._tape.parameters,
            "portfolio": self._ledger.parameters.model_dump(mode="json"),
        }

    @property
    def periods_per_year(self) -> int:
        """The closes in a year, as the dates so far show it. Annual figures use it."""
        return self._tape.periods_per_year

    @property
    def as_of(self) -> dt.date | None:
        """The date of the latest close."""
        return self._tape.as_of

    @property
    def definitions(self) -> dict[str, Definition]:
        """Each portfolio's definition, which follows symbols that are renamed or removed."""
        return self._ledger.definitions

    @property
    def interventions(self) -> dict[str, Intervention]:
        """Those that are still to come, by name."""
        return self.model.interventions

    def step(self, close: Close) -> Report:
        """Take the next close, whose prices are in the order of `symbols`."""
        return next(self.run([close]))

    def run(self, closes: Iterable[Close]) -> Iterator[Report]:
        """Take many `closes`, sooner than `step` would, and give the same reports.

        The desk works ahead of the report that it gives, so leave it alone until the last. If a
        close is refused, the desk stands at the one before.
        """
        self._settle()
        length = min(_PAIRS_IN_A_RUN // len(self.symbols) ** 2 + 1, _LONGEST_RUN)
        # A model of that size spends its day in kernels that let other threads run.
        apart = length == 1 and self.model.device == "cpu" and can_overlap()
        days = ahead(self._read(closes), length)
        days = ahead((beside if apart else map)(self._learn, days), length)
        days = ahead(self._calibrate(days), length)
        return ahead(self._trade(days), length)

    def report(self) -> Report | None:
        """The latest close's report, as it stands now. None before the first close."""
        if self.as_of is None:
            return None
        self._settle()
        return self._report(self.as_of, self.model.forecast(), self._calibration.summary())

    def define(self, name: str, definition: Definition) -> None:
        """Start a portfolio from cash, or give new rules to one that keeps its holdings."""
        self._ledger.define(name, definition, self.universe, self.currency)

    def drop(self, name: str) -> None:
        """Forget a portfolio."""
        self._ledger.drop(name)

    def set_holdings(self, name: str, weights: Mapping[str, float]) -> None:
        """State what is really held at the latest close, before its trades. The rest is cash."""
        self._ledger.set_holdings(name, dict(weights), self.universe, self.currency)

    def set_views(self, name: str, views: Views) -> None:
        """Give a mean-variance portfolio expected returns, in force from the latest close."""
        self._ledger.set_views(name, views, self.universe)

    def set_interventions(self, interventions: Interventions) -> None:
        """Put these `interventions`, by name or in a list, in place of all that are to come."""
        self.model.set_interventions(interventions)
        self._ledger.allocations.clear()

    def set_book(self, name: str, weights: Mapping[str, float] | None) -> None:
        """State the weights of a book that portfolios may track, or with None forget it.

        They are those of the latest close, and from then on drift with prices.
        """
        self._ledger.set_book(name, weights, self.universe)

    def views(self, name: str) -> Views | None:
        """The expected returns that are in force for a portfolio, if any."""
        return self._ledger.state(name).views

    def describe(self, series: Descriptions) -> None:
        """Change facts about series, as in `{"KO": {"currency": "USD"}}`. Other facts stay."""
        tape = self._tape.copy()
        tape.describe(series)
        self.model.describe(series)
        self._tape = tape
        self._relabel(self.symbols, dict(zip(self.symbols, self.symbols, strict=True)))

    def add(self, symbols: Iterable[str], series: Descriptions | None = None) -> None:
        """Append series, which start with no history. `series` gives facts about them."""
        before, tape = self.symbols, self._tape.copy()
        tape.add(symbols, series)
        self.model.add(tape.symbols[len(before) :], series)
        self._tape = tape
        self._relabel(before, dict(zip(before, before, strict=True)))

    def remove(self, symbols: Iterable[str]) -> None:
        """Drop series. Holdings in them are sold at their last close."""
        self.model.remove(symbols)
        self._tape.remove(set(before := self._tape.symbols) - set(self.symbols))
        self._relabel(before, dict(zip(self.symbols, self.symbols, strict=True)))

    def rename(self, names: Mapping[str, str]) -> None:
        """Give series new symbols, old to new. Each keeps its history and its holdings."""
        before = self.symbols
        self.model.rename(names)
        self._tape.rename(names)
        self._relabel(before, dict(zip(before, self.symbols, strict=True)))

    def to_bytes(self) -> bytes:
        """A snapshot, from which the desk goes on exactly as this one would."""
        self._settle()
        parts = {"model": self.model.to_bytes(), "tape": self._tape.to_bytes()}
        parts["calibration"] = self._calibration.to_bytes()
        parts |= self._ledger.to_parts()
        arrays = {name: np.frombuffer(data, np.uint8) for name, data in parts.items()}
        arrays["priced"] = self._priced.view(np.uint8)
        facts: dict[str, Any] = {"day": self._day and asdict(self._day), "currency": self.currency}
        facts["portfolio"] = self._ledger.parameters.model_dump(mode="json")
        if self._move:
            facts["warnings"] = self._move.warnings
            facts["anomalies"] = [anomaly.to_json() for anomaly in self._move.anomalies]
            facts |= {"splits": dict(self._move.splits), "dividends": dict(self._move.dividends)}
            arrays |= {name: getattr(self._move, name) for name in _NO_MOVE}
        return pack("desk", facts, arrays)

    @classmethod
    @reader("desk")
    def from_bytes(cls, data: bytes, *, device: str = "cpu") -> Self:
        """Open a snapshot on a device. Raises SnapshotError if it is damaged, or too new."""
        facts, arrays = unpack("desk", data)
        desk = cls.__new__(cls)
        desk.model = Model.from_bytes(arrays["model"].tobytes(), device=device)
        desk._tape = Tape.from_bytes(arrays["tape"].tobytes())
        set_clock(desk.model, desk._tape.clock)
        desk._calibration = Calibration.from_bytes(arrays["calibration"].tobytes())
        desk.currency = desk.model.currency = facts.get("currency")
        desk._priced = arrays["priced"].astype(bool)
        desk._ledger = Ledger.from_parts(
            {key: part.tobytes() for key, part in arrays.items() if "/" in key},
            PortfolioParameters.of(desk.model.settings.version, facts.get("portfolio")),
        )
        desk._move, desk._day = None, None
        if day := facts["day"]:
            desk._day = day_from_json(day)
            desk._move = Move(
                **{k: arrays[k] for k in _NO_MOVE},
                warnings=tuple(facts["warnings"]),
                anomalies=tuple(map(Anomaly.from_json, facts.get("anomalies", ()))),
                splits=facts.get("splits", {}),
                dividends=facts.get("dividends", {}),
            )
        return desk

    def _read(self, closes: Iterable[Close]) -> Iterator[_Closing]:
        tape = self._tape
        for close in closes:
            # The model may yet refuse what the tape has taken.
            clock, move = tape.clock, (tape := tape.copy()).step(close)
            yield _Closing(close, tape, move, tape.tradable(close, move), clock)

    def _learn(self, closing: _Closing) -> _Closing:
        model, predictors = self.model, closing.close.predictors
        closing.expected = model.forecast()
        set_clock(model, closing.tape.clock)
        if move := closing.move:
            try:
                closing.day = model.update(
                    move.log_returns, spans=move.spans, predictors=predictors
                )
            except InputError:
                set_clock(model, closing.clock_before)
                raise
        closing.forecast = model.forecast()
        return closing

    def _calibrate(self, days: Iterator[_Closing]) -> Iterator[_Closing]:
        for each in days:
            if each.move and each.day:
                self._calibration.observe(each.expected, each.move, each.day)
            each.calibration = self._calibration.summary()
            yield each

    def _trade(self, days: Iterator[_Closing]) -> Iterator[Report]:
        for each in days:
            self._tape, self._priced = each.tape, each.priced
            self._move, self._day = each.move, each.day
            if each.move or not self._ledger.settled:
                outlook = self._outlook(each.forecast)
                if each.move:
                    self._ledger.drift(each.move, outlook)
                self._ledger.decide(outlook)
            yield self._report(each.close.date, each.forecast, each.calibration)

    def _settle(self) -> None:
        """Decide for the portfolios that have changed since the latest close."""
        if self.as_of and not self._ledger.settled:
            self._ledger.decide(self._outlook(self.model.forecast()))

    def _outlook(self, forecast: Forecast) -> Outlook:
        return Outlook.of(
            forecast,
            self._priced,
            self._move,
            universe=self.universe,
            currency=self.currency,
            periods_per_year=self.periods_per_year,
        )

    def _report(self, date: dt.date, forecast: Forecast, calibration: dict[str, Any]) -> Report:
        return Report(
            date=date,
            next_date=self._tape.next_date(),
            move=self._move,
            day=self._day,
            forecast=forecast,
            allocations=dict(self._ledger.allocations),
            calibration=calibration,
            warnings=self._move.warnings + self._day.warnings if self._move and self._day else (),
            periods_per_year=self.periods_per_year,
            prices=self._tape.prices,
            series_periods=self._tape.series_periods,
        )

    def _relabel(self, before: tuple[str, ...], names: Mapping[str, str]) -> None:
        self._ledger.relabel(before, self.symbols, names)
        kept, newcomers = [symbol in names for symbol in before], len(self.symbols) - len(names)

        def carried(array: Any, blank: object) -> Any:
            """Series keep their order, and newcomers come last."""
            return np.append(array[kept], np.full(newcomers, blank))

        self._priced = carried(self._priced, False)
        if move := self._move:
            arrays = {name: carried(getattr(move, name), blank) for name, blank in _NO_MOVE.items()}
            splits, dividends = followed(move.splits, names), followed(move.dividends, names)
            self._move = replace(move, **arrays, splits=splits, dividends=dividends)


class DeskOutline(Desk):
    """A desk that takes every change but no close, and so needs none of the model's state."""

    _model_type = ModelOutline
