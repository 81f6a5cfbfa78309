"""From prices to returns: gaps, splits, dividends, bad prints and trading calendars."""

from typing import TYPE_CHECKING

from sgdlm.lazy import importer

if TYPE_CHECKING:
    from sgdlm.market.anomalies import Anomaly, Treatment
    from sgdlm.market.close import Close, Move, closes_in
    from sgdlm.market.dates import check_calendar, check_date
    from sgdlm.market.history import Alignment, ConflictError, align_history
    from sgdlm.market.tape import Tape, moves, periods_in, series_in
    from sgdlm.market.universe import Series, Universe

__all__ = [
    "Alignment",
    "Anomaly",
    "Close",
    "ConflictError",
    "Move",
    "Series",
    "Tape",
    "Treatment",
    "Universe",
    "align_history",
    "check_calendar",
    "check_date",
    "closes_in",
    "moves",
    "periods_in",
    "series_in",
]

__getattr__ = importer(
    __name__,
    {
        "market.anomalies": "Anomaly Treatment",
        "market.close": "Close Move closes_in",
        "market.dates": "check_calendar check_date",
        "market.history": "Alignment ConflictError align_history",
        "market.tape": "Tape moves periods_in series_in",
        "market.universe": "Series Universe",
    },
)
