"""What a model has published, as pandas objects."""

from collections.abc import Iterable

import pandas as pd

from sgdlm.client.connection import Connection, segment
from sgdlm.client.stream import StressStream
from sgdlm.client.values import (
    BySymbol,
    Date,
    Document,
    as_series,
    by_symbol,
    dated_frame,
    described,
    forecast_frame,
    iso,
    matrix_frame,
    names,
)


class Readings:
    """Each takes a past `date` or `revision`. A table's `attrs` hold the rest of the answer."""

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path

    def forecast(
        self,
        horizon: int = 1,
        *,
        symbols: Iterable[str] | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """Each symbol's mean, volatility, status and quantiles, over `horizon` trading days."""
        query = {"horizon": horizon, "symbols": names(symbols)}
        return forecast_frame(self._read("forecast", date, revision, query))

    def covariance(
        self,
        horizon: int = 1,
        *,
        symbols: Iterable[str] | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        query = {"horizon": horizon, "symbols": names(symbols), "format": "arrow"}
        query |= {"date": iso(date), "revision": revision}
        response = self._connection.send("GET", f"{self._path}/covariance", query)
        return described(matrix_frame(response.content), {"horizon": horizon})

    def correlation(
        self,
        *,
        symbols: Iterable[str] | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """In clustered order and to three decimals, for a heat-map."""
        answer = self._read("correlation", date, revision, {"symbols": names(symbols)})
        order = pd.Index(answer.pop("symbols"), name="symbol")
        return described(pd.DataFrame(answer.pop("matrix"), order, order), answer)

    def weights(
        self,
        portfolio: str = "min-variance",
        *,
        date: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """Each symbol's `weight`, and the `trade` that leads to it."""
        answer = self._read(f"weights/{segment(portfolio)}", date, revision)
        columns = [as_series(answer.pop(f"{name}s"), name) for name in ("weight", "trade")]
        return described(pd.concat(columns, axis=1, sort=False).fillna(0.0), answer)

    def risk(
        self,
        weights: BySymbol,
        *,
        horizon: int | None = None,
        level: float | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> Document:
        """The volatility, value at risk, expected shortfall, beta and contributions of weights."""
        body = {"weights": by_symbol(weights), "horizon": horizon, "level": level}
        answer = self._ask("risk", body, date, revision)
        return answer | {"contributions": as_series(answer["contributions"], "contribution")}

    def scenario(
        self,
        shocks: BySymbol,
        *,
        weights: "BySymbol | None" = None,
        horizon: int | None = None,
        level: float | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """The forecast, given that some series make these log returns."""
        moves = {"shocks": by_symbol(shocks), "weights": by_symbol(weights)}
        body = moves | {"horizon": horizon, "level": level}
        return forecast_frame(self._ask("scenario", body, date, revision))

    def stress(
        self,
        start: Date | None = None,
        end: Date | None = None,
        *,
        level: str | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """The stress index by date. With a `level`, only the days at it or above."""
        query = {"start": iso(start), "end": iso(end), "level": level}
        return dated_frame(self._read("stress", None, revision, query), "entropy", "stress")

    def follow_stress(self, *, after: int | None = None, level: str | None = None) -> StressStream:
        """Each new point as it is published: from now, or after the event with this id."""
        return StressStream(self._connection, f"{self._path}/stress/stream", after, level)

    def parents(
        self, symbol: str, *, date: Date | None = None, revision: int | None = None
    ) -> pd.DataFrame:
        answer = self._read(f"parents/{segment(symbol)}", date, revision)
        columns = ["symbol", "stage", "coefficient", "standard_error"]
        parents = pd.DataFrame(answer.pop("parents"), columns=columns)
        return described(parents.set_index("symbol"), answer)

    def returns(
        self,
        symbol: str,
        *,
        days: int | None = None,
        coverage: float | None = None,
        end: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """A series' latest log returns, each with the band that was forecast for it."""
        query = {"days": days, "coverage": coverage, "end": iso(end)}
        answer = self._read(f"returns/{segment(symbol)}", None, revision, query)
        return dated_frame(answer, "log_return", "mean", "volatility", "lower", "upper")

    def calibration(self, *, date: Date | None = None, revision: int | None = None) -> Document:
        """How past forecasts compare with what followed."""
        return self._read("calibration", date, revision)

    def _read(
        self, route: str, date: Date | None, revision: int | None, query: Document | None = None
    ) -> Document:
        path = f"{self._path}/{route}"
        return self._connection.read(path, date=iso(date), revision=revision, **query or {})

    def _ask(self, route: str, body: Document, date: Date | None, revision: int | None) -> Document:
        query = {"date": iso(date), "revision": revision}
        response = self._connection.send("POST", f"{self._path}/{route}", query, body)
        return self._connection.document(response)
