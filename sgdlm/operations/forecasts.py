"""Questions about what a model has published."""

from typing import Literal

from pydantic import Field

from sgdlm.market.fields import Name
from sgdlm.operations.operation import (
    AboutOneDay,
    AtLevel,
    Between,
    IsoDate,
    Number,
    OfRevision,
    OverHorizon,
)
from sgdlm.units import StressLevel

_WEIGHTS = {"KO": 0.6, "MSFT": 0.4}


class OfSeries(AboutOneDay):
    symbols: list[str] | None = None
    """Only these series. In a query they are comma-separated, or repeated."""


class ForecastQuestion(OverHorizon, OfSeries):
    """The forecast of each price's log return and each rate's change, summed over the horizon."""

    route = "GET forecast"


class CovarianceQuestion(OverHorizon, OfSeries):
    """The covariance of log returns over the horizon, for up to 5,000 series."""

    route = "GET covariance"
    format: Literal["json", "csv", "arrow"] | None = None
    """Overrules `Accept`. CSV and Arrow have a column of symbols, and then one for each."""


class CovariancePartsQuestion(OverHorizon, OfSeries):
    """The covariance of any number of series, as a sparse matrix plus one of low rank."""

    route = "GET covariance/parts"
    format: Literal["json", "arrow"] | None = None
    """Overrules `Accept`. Arrow has a row for each `symbol`, with the lists `columns`, `values`,
    `left` and `right`."""


class PathsQuestion(OverHorizon, OfSeries):
    """Simulated daily log returns, or a rate's changes, as draws × days × series."""

    route = "GET paths"
    draws: int = Field(1000, ge=1, le=100_000)
    """How many paths: up to 100,000, or fewer over many days and series. The default is 1,000."""
    # JavaScript would round a larger seed.
    seed: int | None = Field(None, ge=0, lt=2**53)
    """A whole number that repeats the draws. Without it, one is picked and the answer names it."""
    format: Literal["json", "csv", "arrow"] | None = None
    """Overrules `Accept`. CSV and Arrow have the columns `draw` and `day`, which count from 1, and
    then one for each symbol."""


class CorrelationQuestion(OfSeries):
    """One-day correlations to three decimals, ordered so that similar series stand together."""

    route = "GET correlation"
    near: str | None = None
    """A symbol, to include only it and the series that are most correlated with it."""
    limit: int = Field(100, ge=2, le=1000)
    """How many series `near` gives. The default is 100."""


class RiskQuestion(OverHorizon, AtLevel, AboutOneDay):
    """The risk of any weights over the horizon. Nothing is stored."""

    route = "POST risk"
    weights: dict[str, Number] = Field(min_length=1, examples=[_WEIGHTS])
    """By symbol, fractions of a portfolio or amounts of money. They need not sum to 1."""


class ScenarioQuestion(OverHorizon, AtLevel, AboutOneDay):
    """The forecast, given that some series move as stated. Nothing is stored."""

    route = "POST scenario"
    shocks: dict[str, Number | Name] = Field(min_length=1, examples=[{"SPX": -0.05}])
    """By symbol, such as `-5%`, or for a rate `+100bp`. A bare number is a log return over the
    horizon, or a rate's percentage points."""
    weights: dict[str, Number] | None = Field(None, examples=[_WEIGHTS])
    """Holdings by symbol, whose risk in the scenario is wanted."""


class StressQuestion(Between):
    """The stress index at each close but the first, in standard deviations from its own past."""

    route = "GET stress"
    level: StressLevel | None = None
    """Only the days in this band or a higher one."""
    date: IsoDate | None = None
    """Stands in for both `start` and `end`."""


class ParentsQuestion(AboutOneDay):
    """The series whose returns explain one series' return on the same day."""

    route = "GET parents/{symbol:path}"
    symbol: str
    """The series that is explained."""


class ReturnsQuestion(OfRevision):
    """A series' latest log returns, or a rate's changes, each with its forecast band."""

    route = "GET returns/{symbol:path}"
    symbol: str
    """The series."""
    days: int = Field(250, ge=1, le=5000)
    """How many closes, at most."""
    coverage: float = Field(0.95, gt=0, le=0.9999)
    """The probability of the band from `lower` to `upper`."""
    end: IsoDate | None = None
    """The last day to include."""


class AnomaliesQuestion(Between, AboutOneDay):
    """Every move that was held back, or taken for a split, or is suspect, as judged by `date`."""

    route = "GET anomalies"


class CalibrationQuestion(AboutOneDay):
    """How past one-day forecasts compare with what followed, on `all` and `recent` days."""

    route = "GET calibration"
