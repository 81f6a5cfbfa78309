"""Questions put to a book: its risk, record, what-if, hedge, stress tests and report."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from sgdlm.books import BookRecord, BookRisk, Figures, Profit
from sgdlm.books.base import BaseBook
from sgdlm.errors import InputError
from sgdlm.operations import books
from sgdlm.operations.operation import Question
from sgdlm.service.api import reports
from sgdlm.service.api.context import Service
from sgdlm.service.api.routes.books import with_books
from sgdlm.service.api.routing import serves
from sgdlm.service.books import STORED_LEVELS, StoredBooks, published_figures, published_record
from sgdlm.service.documents import Document
from sgdlm.service.store.models import ModelRow
from sgdlm.tables import ByName
from sgdlm.units import LEVEL

router = APIRouter(tags=["books"])


class Books(Document):
    books: ByName[Figures | None]
    """Each one at the close, or null if it was not held then."""


@serves(router)
async def list_books(
    service: Service, model: ModelRow, asked: books.BooksQuestion, request: Request
) -> Books:
    if asked.published:
        # This route has no such parameters, and a warning that they were ignored is easily missed.
        query = request.query_params
        _check_published(*(query.get(name) for name in ("horizon", "level", "revision")))
        return Books(
            books=await service.read(lambda each: published_figures(each, model, asked.date))
        )

    def read(stored: StoredBooks) -> Books:
        close = stored.past.close_by(asked.date or dt.date.max)
        return Books(books={name: close and stored.on(name, close) for name in stored.holdings})

    return await with_books(service, model, read)


def _check_published(horizon: object, level: object, revision: object) -> None:
    if str(horizon or 1) != "1" or str(level or LEVEL).rstrip("0") != str(LEVEL):
        raise InputError(
            f"Only figures for one day at a level of {LEVEL} are published. Leave out the horizon "
            "and the level, or `published`."
        )
    if revision:
        raise InputError(
            "What was first published belongs to no one revision. Leave out `revision`, or "
            "`published`."
        )


async def _put(
    service: Service,
    model: ModelRow,
    method: Callable[..., Any],
    *,
    book: str,
    revision: int | None,
    heavy: bool = False,
    **terms: Any,
) -> Any:
    return await with_books(
        service, model, lambda stored: method(stored[book], **terms), revision, heavy=heavy
    )


def _serve(name: str, question: type[Question], method: Callable[..., Any]) -> None:
    """A question whose fields are the arguments of a method of `Book`."""

    async def handler(service: Service, model: ModelRow, asked: Question) -> Any:
        return await _put(service, model, method, **dict(asked))

    handler.__annotations__ = {"asked": question, "return": question.answer}
    serves(router, name=name, kept=question.route.startswith("GET"))(handler)


@serves(router, kept=True)
async def read_book_risk(
    service: Service, model: ModelRow, asked: books.BookRiskQuestion
) -> BookRisk:
    def read(stored: StoredBooks) -> BookRisk:
        risk = stored[asked.book].risk(**asked.model_dump(exclude={"book", "revision"}))
        # Whoever names a revision expects what it showed, but holdings belong to no revision.
        if asked.revision and (warning := stored.restatement(asked.book, risk.as_of)):
            return risk.model_copy(update={"warnings": [*risk.warnings, warning]})
        return risk

    return await with_books(service, model, read, asked.revision)


_serve("ask_what_if", books.WhatIfQuestion, BaseBook.what_if)
_serve("ask_hedge", books.HedgeQuestion, BaseBook.hedge)
_serve("ask_stress_test", books.StressTestQuestion, BaseBook.stress)
_serve("read_replays", books.ReplaysQuestion, BaseBook.replays)
_serve("read_ladder", books.LadderQuestion, BaseBook.ladder)
_serve("read_limits", books.LimitsQuestion, BaseBook.limits)


@serves(router, kept=True)
async def read_profit(service: Service, model: ModelRow, asked: books.ProfitQuestion) -> Profit:
    terms: dict[str, Any] = asked.model_dump(exclude={"date"}) | {"end": asked.end or asked.date}
    profit: Profit = await _put(service, model, BaseBook.profit, heavy=True, **terms)
    return profit


@serves(router, kept=True)
async def read_book_record(
    service: Service, model: ModelRow, asked: books.BacktestQuestion
) -> BookRecord:
    terms = asked.model_dump(exclude={"date", "published"})
    terms["end"] = asked.end or asked.date
    is_stored = asked.horizon == 1 and asked.level in STORED_LEVELS
    if asked.published:
        _check_published(asked.horizon, asked.level, asked.revision)
        period = asked.book, asked.start, terms["end"]
        return await service.read(lambda each: published_record(each, model, *period))
    record: BookRecord = await _put(service, model, BaseBook.backtest, heavy=not is_stored, **terms)
    return record


@serves(router, **reports.ROUTE)
async def read_report(service: Service, model: ModelRow, asked: books.ReportQuestion) -> Response:
    terms = dict(asked)
    form, labelled = terms.pop("format"), terms.pop("labelled")
    write = BaseBook.report if form == "html" else partial(BaseBook.workbook, labelled=labelled)
    return reports.answer(await _put(service, model, write, heavy=True, **terms), asked.book, form)
