"""One model in the service."""

import os
import time
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from sgdlm.client.alerts import RemoteAlert
from sgdlm.client.books import RemoteBook
from sgdlm.client.connection import Connection, segment
from sgdlm.client.errors import ModelFailedError, UnavailableError
from sgdlm.client.portfolios import WAIT, RemotePortfolio
from sgdlm.client.readings import Readings
from sgdlm.client.values import (
    BySymbol,
    Date,
    Document,
    Facts,
    Prices,
    as_series,
    by_symbol,
    described,
    facts_of,
    iso,
    names,
    table_of_facts,
    upload,
    with_dates,
)

if TYPE_CHECKING:
    from sgdlm.model import Settings

MODELS = "/v1/models"


class RemoteModel(Readings):
    """A model in the service, which you get from `Client.model` or `Client.create_model`.

    A write returns a receipt with `status`, `revision` and `warnings`. A `status` of "pending"
    means that the write is stored, but that `wait` seconds were not enough to process it. When a
    read returns a table, its `attrs` hold the rest of the answer, such as `as_of`.
    """

    def __init__(self, connection: Connection, name: str) -> None:
        super().__init__(connection, f"{MODELS}/{segment(name)}")
        self.name = name

    def status(self) -> Document:
        """Its symbols, `as_of`, `pending`, `revision`, `state` and more."""
        return self._connection.read(self._path)

    def wait(self, timeout: float = 3600) -> Document:
        """Wait up to `timeout` seconds for every write to be processed, and return the status."""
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
        """Add the next day. Repeating an identical close changes nothing.

        Args:
            date: The trading day, which must be after the last one stored.
            closes: Closing prices by symbol. NaN, None or a symbol left out is missing.
            splits: New shares per old share, by symbol. A two-for-one split is 2.
            dividends: Cash per share that goes ex on this day, by symbol, in the price's currency.
            predictors: Each symbol's external predictors, as known at this close.
            wait: The most seconds to wait for a worker to process the change.
        """
        body = {"date": iso(date)} | _quotes(closes, splits, dividends, predictors)
        return self._connection.write("POST", f"{self._path}/closes", body, wait=wait)

    def post_history(
        self,
        prices: Prices,
        *,
        adjusted: bool | None = None,
        backfill: bool = False,
        wait: float = 600,
        **options: Any,
    ) -> Document:
        """Add all the new days in a table of prices, which may also repeat stored days.

        Prices that the latest five closes lack are taken too, as a new revision.

        Args:
            prices: A table of dates by symbols, the path of a file or folder, or the bytes of a
                file.
            adjusted: True if the prices hold no splits. By default, what their file says.
            backfill: Whether to take prices for all stored days on which a symbol has none, also
                from before it was added.
            wait: The most seconds to wait for a worker to process the change.
            **options: The options of `read_prices`, such as `date_order="dmy"`.
        """
        if isinstance(prices, str | os.PathLike):
            options = {"series": self.status()["series"]} | options
        body, query = upload(prices, options)
        query |= {"adjusted": adjusted, "backfill": backfill or None}
        return self._connection.write("POST", f"{self._path}/history", body, wait=wait, **query)

    def closes(self, date: Date) -> "pd.Series[float]":
        """The prices stored for `date`, with its `splits` and `dividends` in `attrs`."""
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
        """Replace or insert a past day, and replay the model from there as a new revision.

        The day's splits, dividends and predictors stay unless you give new ones.

        Args:
            date: The day to correct.
            closes: All of the day's prices by symbol. A symbol left out becomes missing.
            splits: New shares per old share, by symbol. A two-for-one split is 2.
            dividends: Cash per share that goes ex on this day, by symbol, in the price's currency.
            predictors: Each symbol's external predictors, as known at this close.
            wait: The most seconds to wait for a worker to process the change.
        """
        body = _quotes(closes, splits, dividends, predictors)
        return self._connection.write("PUT", self._day(date), body, wait=wait)

    def withdraw_close(self, date: Date, *, wait: float = WAIT) -> Document:
        """Remove a stored day, and replay the model from there as a new revision.

        Args:
            date: The day to remove. Its splits and dividends move to the next close.
            wait: The most seconds to wait for a worker to process the change.
        """
        return self._connection.write("DELETE", self._day(date), repeatable=False, wait=wait)

    def overrule(self, anomaly: str, treatment: str | None, *, wait: float = 600) -> Document:
        """Say what an anomaly was, and replay the model from its day as a new revision.

        Args:
            anomaly: Its id, from `anomalies`.
            treatment: `return` counts the move in full, `split` takes it for a change in the number
                of shares, and `bad-print` takes the price as missing. None takes a ruling back.
            wait: The most seconds to wait for a worker to process the change.
        """
        path = f"{self._path}/anomalies/{segment(anomaly)}"
        if treatment is None:
            return self._connection.write("DELETE", path, wait=wait)
        return self._connection.write("PUT", path, {"treatment": treatment}, wait=wait)

    def revisions(self) -> Document:
        """The current `revision`, and the `corrections` that led to it."""
        return self._connection.read(f"{self._path}/revisions")

    def rebuild(
        self,
        *,
        preset: str | None = None,
        settings: "Settings | Mapping[str, Any] | None" = None,
        currency: str | None = None,
        adjusted: bool | None = None,
        wait: float = 3600,
    ) -> Document:
        """Replay all stored closes and changes under other settings, as a new revision.

        Args:
            preset: `default`, or one of the paper's models. The latest `default` if left out.
            settings: Changes to the preset's settings by name, or a whole `Settings`.
            currency: The ISO code of another base currency. It stays if left out.
            adjusted: True if the closes stored so far hide no split.
            wait: The most seconds to wait for the replay to end.

        Raises:
            ModelFailedError: The rebuild was given up, and the model goes on as it was.
        """
        body = {"preset": preset, "settings": settings, "currency": currency, "adjusted": adjusted}
        path = f"{self._path}/rebuild"
        return self._connection.write("POST", path, body, repeatable=False, wait=wait)

    def cancel_rebuild(self, *, wait: float = WAIT) -> Document:
        """Give up the rebuild that is under way, and `wait` for the closes that came meanwhile."""
        path = f"{self._path}/rebuild"
        return self._connection.write("DELETE", path, repeatable=False, wait=wait)

    def change_symbols(
        self,
        *,
        add: Iterable[str] | None = None,
        remove: Iterable[str] | None = None,
        rename: Mapping[str, str] | None = None,
        series: Facts | None = None,
        wait: float = WAIT,
    ) -> Document:
        """Change the universe after the last close: remove, then rename, and then add.

        Args:
            add: The symbols of new series, which start with no history.
            remove: The symbols to stop forecasting.
            rename: The new symbol for each old one.
            series: Facts about some of the symbols, such as `{"KO": {"currency": "USD"}}`.
                Facts that are left out stay as they are.
            wait: The most seconds to wait for a worker to process the change.
        """
        body: Document = {"add": names(add), "remove": names(remove), "rename": rename}
        body["series"] = facts_of(series)
        path = f"{self._path}/symbols"
        return self._connection.write("PATCH", path, body, repeatable=False, wait=wait)

    def describe(self, table: "Prices | Facts", *, wait: float = 600, **options: Any) -> Document:
        """Take facts about series from a table. Symbols that the model lacks are left out.

        Args:
            table: A row for each symbol, as a DataFrame, a mapping, or the path or bytes of a file.
                The columns `kind`, `currency`, `exchange_rate`, `calendar` and `aliases` fill
                those fields, and every other is a tag, such as `sector`.
            wait: The most seconds to wait for a worker to process the change.
            **options: `sheet` and `encoding`, as in `read_prices`.
        """
        body = table_of_facts(table)
        return self._connection.write("POST", f"{self._path}/series", body, wait=wait, **options)

    def book(self, name: str) -> RemoteBook:
        """The book called `name`, which need not hold anything yet."""
        return RemoteBook(self._connection, f"{self._path}/books/{segment(name)}")

    def books(self, date: Date | None = None) -> dict[str, Document | None]:
        """Each book's value, profit and risk at the close of `date`, by default the latest."""
        return dict(self._connection.read(f"{self._path}/books", date=iso(date))["books"])

    def portfolio(self, name: str) -> RemotePortfolio:
        """The portfolio called `name`, which need not be defined yet."""
        return RemotePortfolio(self._connection, f"{self._path}/portfolios/{segment(name)}")

    def portfolios(self) -> dict[str, Document]:
        """Each portfolio's definition, by name."""
        return dict(self._connection.read(f"{self._path}/portfolios")["portfolios"])

    def alert(self, name: str) -> RemoteAlert:
        """The alert called `name`, which need not be defined yet."""
        return RemoteAlert(self._connection, f"{self._path}/alerts/{segment(name)}")

    def alerts(self) -> Document:
        """The model's `alerts`, each with its state, and the `destinations` that they may name."""
        found = self._connection.read(f"{self._path}/alerts")
        return found | {"alerts": [with_dates(each) for each in found["alerts"]]}

    def alert_log(self, limit: int = 100, *, before: int | None = None) -> list[Document]:
        """What fired, newest first, and whether it was delivered.

        Args:
            limit: The most entries to return.
            before: Only entries whose `number` is lower than this.
        """
        found = self._connection.read(f"{self._path}/alert-log", limit=limit, before=before)
        return [with_dates(each) for each in found["entries"]]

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
