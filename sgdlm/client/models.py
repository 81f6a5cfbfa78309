"""One model in the service."""

import os
import time
from typing import Any, Literal

import pandas as pd

from sgdlm.client.alerts import RemoteAlert
from sgdlm.client.books import RemoteBook, asking, page_in, workbook_in
from sgdlm.client.connection import Connection, segment
from sgdlm.client.errors import ModelFailedError, UnavailableError
from sgdlm.client.inputs import ModelInputs
from sgdlm.client.methods import as_dict, method
from sgdlm.client.portfolios import RemotePortfolio
from sgdlm.client.readings import Readings
from sgdlm.client.values import (
    Date,
    Document,
    Facts,
    Prices,
    as_series,
    described,
    iso,
    table_of_facts,
    upload,
    with_dates,
)
from sgdlm.operations import activity, models, revisions
from sgdlm.operations.books import BooksQuestion
from sgdlm.operations.overview import OverviewQuestion, OverviewReportQuestion

MODELS = "/v1/models"


def _closes(close: Document) -> "pd.Series[float]":
    """The prices, with the day's `splits` and `dividends` in `attrs`."""
    return described(as_series(close.pop("closes"), "close"), close)


def _books(answer: Document) -> dict[str, Document | None]:
    return dict(answer["books"])


def _entries(answer: Document) -> list[Document]:
    """Each has its `id`, `at`, `key`, `action` and `summary`, and whether it is `undone`."""
    return list(answer["entries"])


class RemoteModel(Readings, ModelInputs):
    """A model in the service, which you get from `Client.model` or `Client.create_model`.

    A write returns a receipt with `status`, `revision`, `warnings`, its `changes`, and the
    `activity` id by which to `undo` it. A `status` of "pending" means that the write is stored, but
    that `wait` seconds were not enough to process it. When a read returns a table, its `attrs` hold
    the rest of the answer, such as `as_of`.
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

    post_close = method(models.NewClose, "date closes", as_dict)
    closes = method(models.CloseQuestion, "date", _closes)
    correct_close = method(models.CloseCorrection, "date closes", as_dict)
    withdraw_close = method(models.CloseWithdrawal, "date", as_dict)
    correct_prices = method(models.PriceCorrection, "date closes", as_dict)
    withdraw_days = method(models.DaysWithdrawal, "start end", as_dict)
    undo = method(activity.Undo, "id", as_dict)
    activity = method(activity.ActivityQuestion, "limit", _entries)
    prune = method(revisions.Pruning, "revision", as_dict)
    change_symbols = method(models.SymbolChange, "", as_dict)
    rebuild = method(models.NewSettings, "", as_dict)
    cancel_rebuild = method(models.RebuildCancellation, "", as_dict)
    books = method(BooksQuestion, "date", _books)
    overview = asking(OverviewQuestion, "date")
    overview_report = method(OverviewReportQuestion, "date", page_in, format="html", labelled=None)
    overview_workbook = method(OverviewReportQuestion, "date", workbook_in, format="xlsx")

    def post_history(
        self,
        prices: Prices,
        *,
        adjusted: bool | None = None,
        backfill: bool = False,
        new_symbols: Literal["refuse", "add", "skip"] | None = None,
        conflicts: Literal["refuse", "replace", "keep"] | None = None,
        replace_last: int | None = None,
        wait: float = 600,
        dry_run: bool = False,
        **options: Any,
    ) -> Document:
        """Add all the new days in a table of prices, which may also repeat stored days.

        Prices that the latest five closes lack are taken too, as a new revision.

        Args:
            prices: A table of dates by symbols, the path of a file or folder, or the bytes of a
                file.
            adjusted: True if the prices hold no splits. By default, what their file says.
            backfill: Whether to take prices for all stored days on which a symbol has none, also
                from before it was added, and the days before the model's first.
            new_symbols: For symbols that the model lacks. By default the table is refused.
            conflicts: Where it disagrees with stored closes, whether to `replace` or `keep` those.
                By default the table is refused.
            replace_last: Replace only among this many latest closes, and keep the older ones.
            wait: The most seconds to wait for a worker to process the change.
            dry_run: Whether only to say what would change, in the receipt's `changes`.
            **options: The options of `read_prices`, such as `date_order="dmy"`.
        """
        if isinstance(prices, str | os.PathLike):
            options = {"series": self.status()["series"]} | options
        body, query = upload(prices, options)
        query |= {"adjusted": adjusted, "backfill": backfill or None, "dry_run": dry_run}
        query |= {"new_symbols": new_symbols, "conflicts": conflicts, "replace_last": replace_last}
        return self._connection.write("POST", f"{self._path}/history", body, wait=wait, **query)

    def overrule(
        self, anomaly: str, treatment: str | None, *, wait: float = 600, dry_run: bool = False
    ) -> Document:
        """Say what an anomaly was, and replay the model from its day as a new revision.

        Args:
            anomaly: Its id, from `anomalies`.
            treatment: `return` counts the move in full, `split` takes it for a change in the number
                of shares, and `bad-print` takes the price as missing. None takes a ruling back.
            wait: The most seconds to wait for a worker to process the change.
            dry_run: Whether only to say what would change, in the receipt's `changes`.
        """
        path = f"{self._path}/anomalies/{segment(anomaly)}"
        verb, body = ("DELETE", None) if treatment is None else ("PUT", {"treatment": treatment})
        return self._connection.write(verb, path, body, wait=wait, dry_run=dry_run)

    def revisions(self) -> Document:
        """The current `revision`, and the `corrections` that led to it."""
        return self._connection.read(f"{self._path}/revisions")

    def describe(self, table: "Prices | Facts", *, wait: float = 600, **options: Any) -> Document:
        """Take facts about series from a table. Symbols that the model lacks are left out.

        Args:
            table: A row for each symbol, as a DataFrame, a mapping, or the path or bytes of a file.
                A column that is named after a fact, such as `kind`, `currency` or `tenor`, fills
                that field, and every other is a tag, such as `sector`.
            wait: The most seconds to wait for a worker to process the change.
            **options: `dry_run`, and `sheet` and `encoding` as in `read_prices`.
        """
        body = table_of_facts(table)
        return self._connection.write("POST", f"{self._path}/series", body, wait=wait, **options)

    def book(self, name: str) -> RemoteBook:
        """The book called `name`, which need not hold anything yet."""
        return RemoteBook(self._connection, f"{self._path}/books/{segment(name)}")

    def portfolio(self, name: str) -> RemotePortfolio:
        """The portfolio called `name`, which need not be defined yet."""
        return RemotePortfolio(self._connection, f"{self._path}/portfolios/{segment(name)}")

    def portfolios(self, date: Date | None = None) -> dict[str, Document]:
        """Each portfolio's definition by name, as it is now or was at the close of `date`."""
        return dict(self._connection.read(f"{self._path}/portfolios", date=iso(date))["portfolios"])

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

    def __repr__(self) -> str:
        return f"<model {self.name!r} at {self._connection.address}>"
