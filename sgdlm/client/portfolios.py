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
    """A model's portfolio, which you get from `RemoteModel.portfolio`."""

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path

    def define(self, *, wait: float = WAIT, **definition: Any) -> Document:
        """Start the portfolio, or give it a new rule, constraints and costs.

        Args:
            wait: The most seconds to wait for a worker to process the change.
            **definition: The fields of a `Definition`, such as `long_only=True`.
        """
        return self._connection.write("PUT", self._path, definition, wait=wait)

    def definition(self) -> Document:
        """Its rule, constraints and costs, as they are stored now."""
        return self._connection.read(self._path)

    def set_holdings(self, weights: BySymbol, *, wait: float = WAIT) -> Document:
        """State what you really hold, so that the last close's trades start from there.

        Args:
            weights: The holdings by symbol, as fractions of the portfolio's value.
            wait: The most seconds to wait for a worker to process the change.
        """
        body = {"weights": by_symbol(weights)}
        return self._connection.write("PUT", f"{self._path}/holdings", body, wait=wait)

    def holdings(
        self, *, date: Date | None = None, revision: int | None = None
    ) -> "pd.Series[float]":
        """What was held at a close before its trades, as fractions of the portfolio's value.

        Args:
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.
        """
        answer = self._connection.read(f"{self._path}/holdings", date=iso(date), revision=revision)
        return described(as_series(answer.pop("weights"), "weight"), answer)

    def set_views(
        self,
        expected_returns: BySymbol,
        confidence: "float | BySymbol | None" = None,
        *,
        wait: float = WAIT,
    ) -> Document:
        """Replace a mean-variance portfolio's views, from the last close on.

        Args:
            expected_returns: Annual, by symbol: 0.08 is 8%. With none, all views are withdrawn.
            confidence: From 0 to 1, for all the views or by symbol. The default is 0.5.
            wait: The most seconds to wait for a worker to process the change.
        """
        body = {"expected_returns": by_symbol(expected_returns), "confidence": confidence}
        return self._connection.write("PUT", f"{self._path}/views", body, wait=wait)

    def views(self, *, date: Date | None = None) -> pd.DataFrame:
        """Each symbol's annual `expected_return` and its `confidence`, now or at a past `date`."""
        answer = self._connection.read(f"{self._path}/views", date=iso(date))
        table = as_series(answer["expected_returns"], "expected_return").to_frame()
        trust = answer["confidence"]
        return table.assign(confidence=pd.Series(trust) if isinstance(trust, dict) else trust)

    def orders(
        self,
        book: str,
        *,
        lot: int | None = None,
        min_trade: float | None = None,
        date: Date | None = None,
        revision: int | None = None,
    ) -> Document:
        """Whole shares that take one of your books to the portfolio's weights, within its cash.

        Args:
            book: The book's name.
            lot: Orders are multiples of this many shares. The default is 1.
            min_trade: The least order, in money. The default is at most 0.1% of the book.
            date: The close whose results to read. The default is the latest.
            revision: An earlier revision to read as it was published.

        Returns:
            The `orders` by symbol, `cash_after`, the annual `tracking_error` that is left, and the
            other fields of `Orders`.
        """
        query = {"lot": lot, "min_trade": min_trade, "date": iso(date), "revision": revision}
        return self._connection.read(f"{self._path}/orders", book=book, **query)

    def performance(
        self, start: Date | None = None, end: Date | None = None, *, revision: int | None = None
    ) -> pd.DataFrame:
        """The portfolio's record, day by day.

        Args:
            start: The first date to include.
            end: The last date to include.
            revision: An earlier revision to read as it was published.

        Returns:
            A row for each date, with its value, net return, turnover, cost and forecast volatility.
            The last four are fractions of the value. `attrs` holds a `summary`.
        """
        query = {"start": iso(start), "end": iso(end), "revision": revision}
        answer = self._connection.read(f"{self._path}/performance", **query)
        return dated_frame(answer, "value", "net_return", "turnover", "cost", "volatility")

    def delete(self, *, wait: float = WAIT) -> Document:
        """Stop publishing the portfolio. Its earlier weights can still be read.

        Args:
            wait: The most seconds to wait for a worker to process the change.
        """
        return self._connection.write("DELETE", self._path, repeatable=False, wait=wait)
