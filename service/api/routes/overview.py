"""All of a model's books at once: the overview, and its report."""

import datetime as dt

from fastapi import APIRouter

from sgdlm.books import Overview
from sgdlm.books.morning import Morning, morning_of
from sgdlm.operations.overview import OverviewQuestion
from sgdlm.service.api.context import Service
from sgdlm.service.api.routes.books import with_books
from sgdlm.service.api.routing import serves
from sgdlm.service.books import StoredBooks
from sgdlm.service.store.models import ModelRow

router = APIRouter(tags=["books"])


def _morning(stored: StoredBooks, date: dt.date | None) -> Morning:
    return morning_of(stored.past, {name: stored[name] for name in stored.holdings}, date)


@serves(router, kept=True)
async def read_overview(service: Service, model: ModelRow, asked: OverviewQuestion) -> Overview:
    return await with_books(
        service, model, lambda stored: _morning(stored, asked.date).overview, heavy=True
    )
