"""What a user holds: books, with their risk, record, stress tests and report."""

from sgdlm.books.book import Book
from sgdlm.books.crises import CRISES
from sgdlm.books.history import History
from sgdlm.books.positions import Position
from sgdlm.books.results import BookRecord, BookRisk, Figures, Hedge, Replays, StressTest, WhatIf

__all__ = [
    "CRISES",
    "Book",
    "BookRecord",
    "BookRisk",
    "Figures",
    "Hedge",
    "History",
    "Position",
    "Replays",
    "StressTest",
    "WhatIf",
]
