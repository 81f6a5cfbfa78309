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
    parts_in,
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
        """The forecast of each series' log return, summed over the horizon.

        Args:
            horizon: The number of trading days, from 1 to 250. The default is 1.
            symbols: The series to include. The default is all of them.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.

        Returns:
            A row for each symbol, with `mean`, `volatility`, `annual_volatility`, the 99%
            `value_at_risk`, `status` and quantiles. 0.01 is about 1%. `attrs["kinds"]` names any
            rates, whose figures are changes in percentage points.
        """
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
        """The covariance of log returns over the horizon, for up to 5,000 series, by symbol.

        Args:
            horizon: The number of trading days, from 1 to 250. The default is 1.
            symbols: The series to include. The default is all of them.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.
        """
        arrow = self._arrow("covariance", horizon, symbols, date, revision)
        return described(matrix_frame(arrow), {"horizon": horizon})

    def covariance_parts(
        self,
        horizon: int = 1,
        *,
        symbols: Iterable[str] | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> Document:
        """The covariance of any number of series, as `sparse + left @ right.T`.

        Args:
            horizon: The number of trading days, from 1 to 250. The default is 1.
            symbols: The series to include. The default is all of them.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.

        Returns:
            `sparse`, a SciPy CSR array, and the narrow arrays `left` and `right`. Each has a row
            for each of the `symbols`. It also has `as_of`, `revision` and `horizon`.
        """
        arrow = self._arrow("covariance/parts", horizon, symbols, date, revision)
        return parts_in(arrow) | {"horizon": horizon}

    def correlation(
        self,
        *,
        symbols: Iterable[str] | None = None,
        near: str | None = None,
        limit: int | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """One-day correlations to three decimals, ordered so that similar series stand together.

        Args:
            symbols: The series to include. The default is all of them.
            near: A symbol, to include only it and the series that are most correlated with it.
            limit: How many series `near` gives, from 2 to 1,000. The default is 100.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.
        """
        query = {"symbols": names(symbols), "near": near, "limit": limit}
        answer = self._read("correlation", date, revision, query)
        order = pd.Index(answer.pop("symbols"), name="symbol")
        return described(pd.DataFrame(answer.pop("matrix"), order, order), answer)

    def weights(
        self,
        portfolio: str = "min-variance",
        *,
        date: Date | None = None,
        revision: int | None = None,
    ) -> pd.DataFrame:
        """The weights that a portfolio proposes at a close.

        Args:
            portfolio: The portfolio's name.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.

        Returns:
            Each symbol's `weight`, and the `trade` that leads to it, as fractions of value.
        """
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
        """The risk of any holdings over the horizon.

        Args:
            weights: Holdings by symbol, as fractions of value or as amounts of money.
            horizon: The number of trading days, from 1 to 250. The default is 1.
            level: The confidence of the value at risk, from 0.5 to below 1, such as 0.99.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.

        Returns:
            `volatility`, `value_at_risk`, `expected_shortfall` and each holding's `contributions`,
            in the units of the weights, and `beta`. Losses are positive.
        """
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
        """The forecast, given that some series make stated moves.

        Args:
            shocks: Log returns over the horizon, by symbol. A fall of about 5% is -0.05.
            weights: Holdings by symbol, as fractions of value or as amounts of money.
            horizon: The number of trading days, from 1 to 250. The default is 1.
            level: The confidence of the value at risk, from 0.5 to below 1, such as 0.99.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.

        Returns:
            Each symbol's `mean` and `volatility`. The risk of the weights is in `attrs["risk"]`.
        """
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
        """The stress index by date, in standard deviations from the model's own past.

        Each day's `components` sum to its `stress`, and `component_contributors` names the series
        behind each. `pd.json_normalize(table["components"])` gives them a column each.

        Args:
            start: The first date to include.
            end: The last date to include.
            level: Keep only the days in this stress band or a higher one: `elevated` or `high`.
            revision: An earlier revision to read as it was published.
        """
        query = {"start": iso(start), "end": iso(end), "level": level}
        return dated_frame(self._read("stress", None, revision, query), "entropy", "stress")

    def follow_stress(self, *, after: int | None = None, level: str | None = None) -> StressStream:
        """Subscribe to each new point of the stress index as it is published.

        Args:
            after: The id of the event to resume after, or 0 for the first. The default is now.
            level: Keep only the days in this stress band or a higher one: `elevated` or `high`.
        """
        return StressStream(self._connection, f"{self._path}/stress/stream", after, level)

    def parents(
        self, symbol: str, *, date: Date | None = None, revision: int | None = None
    ) -> pd.DataFrame:
        """The series whose returns explain one series' return on the same day.

        Args:
            symbol: The series that is explained.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.

        Returns:
            A row for each parent, with its `stage`, `coefficient` and `standard_error`.
        """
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
        """A series' latest log returns, each with the interval that was forecast for it.

        A rate has a `change` in percentage points in place of a `log_return`.

        Args:
            symbol: The series.
            days: How many trading days to include.
            coverage: The probability of the interval from `lower` to `upper`, such as 0.95.
            end: The last date to include.
            revision: An earlier revision to read as it was published.
        """
        query = {"days": days, "coverage": coverage, "end": iso(end)}
        answer = self._read(f"returns/{segment(symbol)}", None, revision, query)
        return dated_frame(answer, "log_return", "change", "mean", "volatility", "lower", "upper")

    def anomalies(
        self, start: Date | None = None, end: Date | None = None, *, revision: int | None = None
    ) -> pd.DataFrame:
        """Every move that was held back, or taken for a split, or is suspect.

        Args:
            start: The first date to include.
            end: The last date to include.
            revision: An earlier revision to read as it was published.

        Returns:
            A row for each `id`, with its `date`, `symbol`, `kind`, `treatment` and `message`.
        """
        answer = self._read("anomalies", None, revision, {"start": iso(start), "end": iso(end)})
        columns = [
            "id",
            "date",
            "symbol",
            "kind",
            "treatment",
            "change",
            "ratio",
            "ruled",
            "message",
        ]
        table = pd.DataFrame(answer.pop("anomalies"), columns=columns).set_index("id")
        return described(table.astype({"date": "datetime64[ns]", "ratio": float}), answer)

    def calibration(self, *, date: Date | None = None, revision: int | None = None) -> Document:
        """How past one-day forecasts compare with what followed, on `all` and `recent` days.

        Args:
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.
        """
        return self._read("calibration", date, revision)

    def _read(
        self, route: str, date: Date | None, revision: int | None, query: Document | None = None
    ) -> Document:
        path = f"{self._path}/{route}"
        return self._connection.read(path, date=iso(date), revision=revision, **query or {})

    def _arrow(
        self,
        route: str,
        horizon: int,
        symbols: Iterable[str] | None,
        date: Date | None,
        revision: int | None,
    ) -> bytes:
        query = {"horizon": horizon, "symbols": names(symbols), "format": "arrow"}
        query |= {"date": iso(date), "revision": revision}
        return self._connection.send("GET", f"{self._path}/{route}", query).content

    def _ask(self, route: str, body: Document, date: Date | None, revision: int | None) -> Document:
        query = {"date": iso(date), "revision": revision}
        response = self._connection.send("POST", f"{self._path}/{route}", query, body)
        return self._connection.document(response)
