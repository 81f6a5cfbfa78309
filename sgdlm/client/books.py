"""One book of a model in the service."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sgdlm.client.connection import Connection
from sgdlm.client.portfolios import WAIT
from sgdlm.client.values import BySymbol, Date, Document, by_symbol, iso
from sgdlm.tables import frame_of


class Answer(dict[str, Any]):
    """The service's answer as a dict, whose tables can be had in pandas."""

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """Its main table, or the `table` in a field, such as `groups` or `after.positions`."""
        return frame_of(self, table)


class RemoteBook:
    """What a user holds, which you get from `RemoteModel.book`. Money is in its currency."""

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path

    def hold(
        self,
        positions: "BySymbol | Mapping[str, Any]",
        *,
        cash: float | Mapping[str, float] | None = None,
        date: Date | None = None,
        benchmark: str | None = None,
        currency: str | None = None,
        value: float | None = None,
        wait: float = WAIT,
    ) -> Document:
        """State all that the book holds from one close on. A new name starts a new book.

        Args:
            positions: By symbol, a number of shares, or the fields of a `Position`.
            cash: An amount in the book's currency, or amounts by currency.
            date: By default the last close.
            benchmark: A symbol or another book. By default as before, or else the model's.
            currency: The ISO code in which to report. By default as before, or else the model's.
            value: The book's whole value, if positions are given as weights.
            wait: The most seconds to wait for a worker to publish it.

        Returns:
            A receipt with `notes`, and with what is `unmodelled`.
        """
        terms = {"date": iso(date), "benchmark": benchmark, "currency": currency, "value": value}
        body = {"positions": by_symbol(positions), "cash": cash, **terms}
        return self._connection.write("PUT", self._path, body, wait=wait)

    def upload(
        self, file: str | os.PathLike[str] | bytes, *, wait: float = WAIT, **options: Any
    ) -> Document:
        """State the holdings in a broker's or fund's export.

        Args:
            file: Its path or its bytes.
            wait: The most seconds to wait for a worker to publish it.
            **options: The `date`, `benchmark`, `currency` and `value` of `hold`, and the options
                of `read_positions`.
        """
        body = file if isinstance(file, bytes) else Path(file).read_bytes()
        options["date"] = iso(options.get("date"))
        return self._connection.write("POST", f"{self._path}/file", body, wait=wait, **options)

    def holdings(self, date: Date | None = None) -> Answer:
        """Its `positions` and `cash` at the close of `date`, by default the latest."""
        return Answer(self._connection.read(self._path, date=iso(date)))

    def risk(self, date: Date | None = None, **options: Any) -> Answer:
        """Its value and risk in money, and where the risk comes from.

        Args:
            date: A past close. The latest by default.
            **options: The `horizon`, `level` and `by` of `Book.risk`, and a `revision`.
        """
        return self._read("risk", date, options)

    def backtest(
        self, start: Date | None = None, end: Date | None = None, **options: Any
    ) -> Answer:
        """Each day's profit against the value at risk that was forecast for it, with tests.

        Args:
            start: The first day whose profit counts.
            end: The last.
            **options: The `level` of the value at risk, and a `revision`.
        """
        return self._read("backtest", end, options | {"start": iso(start)})

    def what_if(
        self, trades: "BySymbol | Mapping[str, Any]", date: Date | None = None, **options: Any
    ) -> Answer:
        """Its risk `before` and `after` some trades. Nothing is stored.

        Args:
            trades: By symbol, the shares to buy. A sale is negative.
            date: A past close. The latest by default.
            **options: As for `risk`.
        """
        return self._ask("what-if", {"trades": by_symbol(trades)}, date, options)

    def hedge(
        self,
        instrument: str,
        date: Date | None = None,
        *,
        multiplier: float | None = None,
        **options: Any,
    ) -> Answer:
        """The `quantity` of one instrument that leaves the least volatility, and the risk after.

        Args:
            instrument: A symbol, such as that of an index, an exchange rate or a yield.
            date: A past close. The latest by default.
            multiplier: The units of the series in one contract.
            **options: As for `risk`.
        """
        body = {"instrument": instrument, "multiplier": multiplier}
        return self._ask("hedge", body, date, options)

    def stress(
        self,
        moves: "BySymbol | None" = None,
        date: Date | None = None,
        *,
        start: Date | None = None,
        end: Date | None = None,
        crisis: str | None = None,
        revision: int | None = None,
    ) -> Answer:
        """Its profit after given moves, or after those between two past closes.

        Args:
            moves: Simple returns by symbol; for a rate, percentage points. The others follow.
            date: The close whose positions are tested. The latest by default.
            start: The close from which to replay, in place of `moves`.
            end: The close at which the replay ends.
            crisis: A name from `replays`, in place of `start` and `end`.
            revision: An earlier revision of the model.
        """
        body = {"moves": by_symbol(moves), "start": iso(start), "end": iso(end), "crisis": crisis}
        return self._ask("stress", body, date, {"revision": revision})

    def replays(self, date: Date | None = None, **options: Any) -> Answer:
        """Its profit in the named `crises`, and in the `worst` windows of the past.

        Args:
            date: The close whose positions are tested. The latest by default.
            **options: The `days` and `count` of `Book.replays`, and a `revision`.
        """
        return self._read("replays", date, options)

    def report(self, date: Date | None = None, **options: Any) -> str:
        """One page of HTML, for the close of `date` and with the `options` of `risk`."""
        return self._report("html", date, options).decode()

    def workbook(self, date: Date | None = None, **options: Any) -> bytes:
        """An Excel file, for the close of `date` and with the `options` of `risk`."""
        return self._report("xlsx", date, options)

    def delete(self, date: Date | None = None, *, wait: float = WAIT) -> Document:
        """Delete the book with its record.

        Args:
            date: Take back only the holdings that were stated for this date.
            wait: The most seconds to wait for a worker to publish the change.
        """
        query = {"date": iso(date), "wait": wait}
        return self._connection.write("DELETE", self._path, repeatable=False, **query)  # type: ignore[arg-type]

    def _read(self, route: str, date: Date | None, query: Document) -> Answer:
        return Answer(self._connection.read(f"{self._path}/{route}", date=iso(date), **query))

    def _ask(self, route: str, body: Document, date: Date | None, query: Document) -> Answer:
        query = query | {"date": iso(date)}
        response = self._connection.send("POST", f"{self._path}/{route}", query, body)
        return Answer(self._connection.document(response))

    def _report(self, form: str, date: Date | None, query: Document) -> bytes:
        query = query | {"date": iso(date), "format": form}
        return self._connection.send("GET", f"{self._path}/report", query).content
