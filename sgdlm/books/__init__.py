"""What a user holds: books, with their risk, record, stress tests and report."""

from typing import TYPE_CHECKING

from sgdlm.books.crises import CRISES
from sgdlm.books.limit_terms import Limit
from sgdlm.books.overview_results import Overview
from sgdlm.books.positions import Position
from sgdlm.books.results import (
    BookRecord,
    BookRisk,
    Figures,
    Hedge,
    Ladder,
    Limits,
    Matches,
    Profit,
    Replays,
    StressTest,
    WhatIf,
)
from sgdlm.lazy import importer

if TYPE_CHECKING:
    from sgdlm.books.book import Book
    from sgdlm.books.history import History
    from sgdlm.books.morning import overview
    from sgdlm.books.report_overview import overview_report, overview_workbook

__all__ = [
    "CRISES",
    "Book",
    "BookRecord",
    "BookRisk",
    "Figures",
    "Hedge",
    "History",
    "Ladder",
    "Limit",
    "Limits",
    "Matches",
    "Overview",
    "Position",
    "Profit",
    "Replays",
    "StressTest",
    "WhatIf",
    "overview",
    "overview_report",
    "overview_workbook",
]

__getattr__ = importer(
    __name__,
    {
        "books.book": "Book",
        "books.history": "History",
        "books.morning": "overview",
        "books.report_overview": "overview_report overview_workbook",
    },
)
