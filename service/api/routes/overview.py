"""All of a model's books at once: the overview, and its report."""

import datetime as dt

from fastapi import APIRouter, Response

from sgdlm.books import Overview
from sgdlm.books.morning import Morning, morning_of
from sgdlm.books.report_overview import page_of, workbook_of
from sgdlm.operations.overview import OverviewQuestion, OverviewReportQuestion
from sgdlm.service.api import reports
from sgdlm.service.api.context import Service
from sgdlm.service.api.routes.books import with_books
from sgdlm.service.api.routing import serves
from sgdlm.service.books import StoredBooks
from sgdlm.service.store.models import ModelRow

router = APIRouter(tags=["books"])


async def _morning(service: Service, model: ModelRow, date: dt.date | None) -> Morning:
    """Made once for the overview and both forms of its report."""

    def read(stored: StoredBooks) -> Morning:
        return morning_of(stored.past, {name: stored[name] for name in stored.holdings}, date)

    def size(found: Morning) -> int:
        held = sum(len(each.risk.look_through) for each in found.holders.values())
        return 30_000 * len(found.overview.books) + 3000 * held

    key = "morning", date, model.last_change, model.last_revision, model.prunings
    return await service.cache.get(
        model, key, lambda: with_books(service, model, read, heavy=True), size
    )


@serves(router, kept=True)
async def read_overview(service: Service, model: ModelRow, asked: OverviewQuestion) -> Overview:
    return (await _morning(service, model, asked.date)).overview


@serves(router, **reports.ROUTE)
async def read_overview_report(
    service: Service, model: ModelRow, asked: OverviewReportQuestion
) -> Response:
    found = await _morning(service, model, asked.date)
    body = await service.compute(
        lambda: page_of(found) if asked.format == "html" else workbook_of(found, asked.labelled),
        service.records.of(model),
    )
    return reports.answer(body, f"{model.name}-overview", asked.format)
