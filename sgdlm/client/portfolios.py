"""One portfolio of a model in the service."""

from typing import Any

import pandas as pd

from sgdlm.client.connection import Connection
from sgdlm.client.values import (
    BySymbol,
    Date,
    Document,
    as_series,
    by_symbol,
    dated_frame,
    described,
    iso,
)

# The seconds for which a write waits to be processed, unless told otherwise.
WAIT = 60.0


class RemotePortfolio:
    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path

    def define(self, *, wait: float = WAIT, **definition: Any) -> Document:
        """Start the portfolio, or give it a new rule, constraints and costs."""
        return self._connection.write("PUT", self._path, definition, wait=wait)

    def definition(self) -> Document:
        return self._connection.read(self._path)

    def set_holdings(self, weights: BySymbol, *, wait: float = WAIT) -> Document:
        """State what is really held, so that the last close's trades start from there."""
        body = {"weights": by_symbol(weights)}
        return self._connection.write("PUT", f"{self._path}/holdings", body, wait=wait)

    def holdings(
        self, *, date: Date | None = None, revision: int | None = None
    ) -> "pd.Series[float]":
        """What was held at the close, before its trades."""
        answer = self._connection.read(f"{self._path}/holdings", date=iso(date), revision=revision)
        return described(as_series(answer.pop("weights"), "weight"), answer)

    def performance(
        self, start: Date | None = None, end: Date | None = None, *, revision: int | None = None
    ) -> pd.DataFrame:
        """Value, costs, turnover and forecast risk by date, with a `summary` in `attrs`."""
        query = {"start": iso(start), "end": iso(end), "revision": revision}
        answer = self._connection.read(f"{self._path}/performance", **query)
        return dated_frame(answer, "value", "net_return", "turnover", "cost", "volatility")

    def delete(self, *, wait: float = WAIT) -> Document:
        """Stop publishing it. Its earlier weights can still be read."""
        return self._connection.write("DELETE", self._path, repeatable=False, wait=wait)
