"""One model in the service."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sgdlm.client.connection import Connection, segment
from sgdlm.client.errors import ModelFailedError, UnavailableError
from sgdlm.client.portfolios import WAIT, RemotePortfolio
from sgdlm.client.readings import Readings
from sgdlm.client.values import (
    BySymbol,
    Date,
    Document,
    Prices,
    as_series,
    by_symbol,
    described,
    iso,
    names,
    upload,
)

MODELS = "/v1/models"


class RemoteModel(Readings):
    """Writes return a receipt. Its `status` is "pending" if `wait` seconds were not enough."""

    def __init__(self, connection: Connection, name: str) -> None:
        super().__init__(connection, f"{MODELS}/{segment(name)}")
        self.name = name

    def status(self) -> Document:
        """Its symbols, `as_of`, `pending`, `revision`, `state` and more."""
        return self._connection.read(self._path)

    def wait(self, timeout: float = 3600) -> Document:
        """The status, once all that is stored has been processed."""
        deadline = time.monotonic() + timeout
        while (status := self.status())["state"] != "ready":
            if status["state"] == "failed":
                raise ModelFailedError(status["error"])
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"{self.name} is still {status['state']} after {timeout:g} s, with "
                    f"{status['pending']} pending. Check that a worker is running."
                )
            time.sleep(0.2)
        return status

    def post_close(
        self,
        date: Date,
        closes: BySymbol,
        *,
        splits: "BySymbol | None" = None,
        dividends: "BySymbol | None" = None,
        predictors: Mapping[str, Iterable[float]] | pd.DataFrame | None = None,
        wait: float = WAIT,
    ) -> Document:
        """Add the next day. NaN or None is a missing price."""
        body = {"date": iso(date)} | _quotes(closes, splits, dividends, predictors)
        return self._connection.write("POST", f"{self._path}/closes", body, wait=wait)

    def post_history(self, prices: Prices, *, wait: float = 600, **options: Any) -> Document:
        """Add the new days of a frame, a file or a folder. `options` are those of `read_prices`."""
        body, options = upload(prices, options)
        return self._connection.write("POST", f"{self._path}/history", body, wait=wait, **options)

    def closes(self, date: Date) -> "pd.Series[float]":
        """A day's stored prices, with its `splits` and `dividends` in `attrs`."""
        close = self._connection.read(self._day(date))
        return described(as_series(close.pop("closes"), "close"), close)

    def correct_close(
        self,
        date: Date,
        closes: BySymbol,
        *,
        splits: "BySymbol | None" = None,
        dividends: "BySymbol | None" = None,
        predictors: Mapping[str, Iterable[float]] | pd.DataFrame | None = None,
        wait: float = WAIT,
    ) -> Document:
        """Replace all of a past day's prices, or insert the day, and replay as a new revision."""
        body = _quotes(closes, splits, dividends, predictors)
        return self._connection.write("PUT", self._day(date), body, wait=wait)

    def withdraw_close(self, date: Date, *, wait: float = WAIT) -> Document:
        return self._connection.write("DELETE", self._day(date), repeatable=False, wait=wait)

    def revisions(self) -> Document:
        """The current `revision`, and the `corrections` that led to it."""
        return self._connection.read(f"{self._path}/revisions")

    def change_symbols(
        self,
        *,
        add: Iterable[str] | None = None,
        remove: Iterable[str] | None = None,
        rename: Mapping[str, str] | None = None,
        wait: float = WAIT,
    ) -> Document:
        body = {"add": names(add), "remove": names(remove), "rename": rename}
        path = f"{self._path}/symbols"
        return self._connection.write("PATCH", path, body, repeatable=False, wait=wait)

    def portfolio(self, name: str) -> RemotePortfolio:
        """A handle on a portfolio, which need not exist yet."""
        return RemotePortfolio(self._connection, f"{self._path}/portfolios/{segment(name)}")

    def portfolios(self) -> dict[str, Document]:
        """Each portfolio's definition, by name."""
        return dict(self._connection.read(f"{self._path}/portfolios")["portfolios"])

    def delete(self) -> None:
        """Delete the model, with all its closes and results."""
        self._connection.send("DELETE", self._path, repeatable=False)

    def _day(self, date: Date) -> str:
        return f"{self._path}/closes/{iso(date)}"

    def __repr__(self) -> str:
        return f"<model {self.name!r} at {self._connection.address}>"


def _quotes(closes: Any, splits: Any, dividends: Any, predictors: Any) -> Document:
    given = {"closes": closes, "splits": splits, "dividends": dividends, "predictors": predictors}
    return {name: by_symbol(values) for name, values in given.items()}
