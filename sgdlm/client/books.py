"""One book of a model in the service."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from sgdlm.client.methods import Remote, as_dict, method
from sgdlm.client.values import Document, iso
from sgdlm.operations import activity, books
from sgdlm.operations.operation import WAIT, Question
from sgdlm.tables import Kind, frame_of


class Answer(dict[str, Any]):
    """The service's answer as a dict, whose tables can be had in pandas."""

    _kind: Kind = None

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """Its main table, or the `table` in a field, such as `groups` or `after.positions`."""
        return frame_of(self, self._kind, table)


def asking(question: type[Question], positional: str) -> Callable[..., Answer]:
    def shape(document: Document) -> Answer:
        answer = Answer(document)
        answer._kind = question.answer
        return answer

    return method(question, positional, shape, options=True)


def page_in(answer: Document) -> str:
    """The page of HTML."""
    return str(answer["content"], "utf-8")


def workbook_in(answer: Document) -> bytes:
    """The bytes of the Excel file."""
    return bytes(answer["content"])


def _statements(answer: Document) -> list[Document]:
    """Each has its `date`, the number of its `positions`, and the `activity` that stated it."""
    return list(answer["statements"])


class RemoteBook(Remote):
    """What a user holds, which you get from `RemoteModel.book`. Money is in its currency."""

    _scope = "/books/{book}"

    hold = method(books.NewBook, "positions", as_dict)
    holdings = asking(books.HeldQuestion, "date")
    matches = asking(books.MatchesQuestion, "date")
    match = method(books.MatchCorrection, "matches date", as_dict)
    statements = method(activity.StatementsQuestion, "", _statements)
    risk = asking(books.BookRiskQuestion, "date")
    backtest = asking(books.BacktestQuestion, "start end")
    what_if = asking(books.WhatIfQuestion, "trades date")
    hedge = asking(books.HedgeQuestion, "instrument date")
    stress = asking(books.StressTestQuestion, "moves date")
    replays = asking(books.ReplaysQuestion, "date")
    ladder = asking(books.LadderQuestion, "market date")
    profit = asking(books.ProfitQuestion, "start end")
    limits = asking(books.LimitsQuestion, "date")
    set_limit = method(books.NewLimit, "limit", as_dict)
    delete_limit = method(books.LimitDeletion, "limit", as_dict)
    report = method(
        books.ReportQuestion, "date", page_in, options=True, format="html", labelled=None
    )
    workbook = method(books.ReportQuestion, "date", workbook_in, options=True, format="xlsx")
    delete = method(books.BookDeletion, "date", as_dict)

    def upload(
        self, file: str | os.PathLike[str] | bytes, *, wait: float = WAIT, **options: Any
    ) -> Document:
        """State the holdings in a broker's or fund's export.

        Args:
            file: Its path or its bytes.
            wait: The most seconds to wait for a worker to publish it.
            **options: The `date`, `benchmark`, `currency`, `value`, `matches` and `dry_run` of
                `hold`, and the options of `read_positions`.
        """
        body = file if isinstance(file, bytes) else Path(file).read_bytes()
        options["date"] = iso(options.get("date"))
        if options.get("matches") is not None:
            options["matches"] = json.dumps(dict(options["matches"]))
        return self._connection.write("POST", f"{self._path}/file", body, wait=wait, **options)
