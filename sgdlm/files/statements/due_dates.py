"""The days on which a file's contracts end, where the rest of it settles how they are written."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import cached_property

from sgdlm.files.statements.dating import AMERICAN
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.market.contracts import FIRST_DATE, LAST_DATE
from sgdlm.market.written_dates import Order, date_in, dates_in

Days = tuple[dt.date, ...]
"""What a date may be. Of two, the one with the month first leads."""

UNCLEAR = "may have the day or the month first"
_WITNESSES = 200
_CUSIP = re.compile(r"(US)?\d{3}[A-Z\d]{5}\d\d?")


class DueDates:
    """Names often come from a vendor, so they may have another order than the file's columns."""

    def __init__(
        self, page: Page, lines: list[Lot], today: dt.date | None, options: PositionOptions
    ) -> None:
        self.today, self._page, self._lines = today, page, lines
        self._asked = options.date_order

    @cached_property
    def shown_in_names(self) -> Order | None:
        return _order_of(e for line in self._contracts for e in (line.symbol, line.description))

    @property
    def order_in_names(self) -> Order | None:
        return self.shown_in_names or self._asked

    def of(self, line: Lot, named: Days, cell: str) -> Days | None:
        """From the days that its name and its column allow. None if they have none in common."""
        days = self._in_cell(cell)
        if days and named:
            days = tuple(day for day in days if day in named)
            if not days:
                return None
        if len(days := days or named) < 2:
            return days
        american = line.valued_in == "USD" and _CUSIP.fullmatch(line.name)
        order = (cell and self._order_in_columns) or self._order_elsewhere
        if order or american:
            return days[1:] if order == "dmy" else days[:1]
        return tuple(day for day in days if not self.today or day >= self.today) or days[:1]

    def is_past(self, day: dt.date) -> bool:
        return bool(self.today and day < self.today)

    def _in_cell(self, cell: str) -> Days:
        if not (spelling := cell and (spelled_date(cell) or numbered_date(cell))):
            return found.days if cell and (found := date_in(cell[:40].upper())) else ()
        read = {"mdy": spelling.mdy, "dmy": spelling.dmy, "ymd": spelling.ymd}
        order = self._asked or ("dmy" if "." in cell else "")
        days = [read[order]] if read.get(order) else [spelling.mdy, spelling.dmy]
        # A year of two digits is still to come.
        short = not re.search(r"\d{4}", cell)
        kept = (day for day in days if day and FIRST_DATE <= day <= LAST_DATE)
        return tuple(dict.fromkeys(_in_this_century(day) if short else day for day in kept))

    @cached_property
    def _contracts(self) -> list[Lot]:
        return [line for line in self._lines if line.kind not in ("security", "cash")]

    @cached_property
    def _order_in_columns(self) -> Order | None:
        return _order_of(line.due for line in self._contracts)

    @cached_property
    def _order_elsewhere(self) -> Order | None:
        titles = [" ".join(row.filled[:12])[:200] for row in self._page.asides[:_WITNESSES]]
        cells = [each for line in self._lines[:_WITNESSES] for each in (line.date, line.acquired)]
        american = any(AMERICAN.search(title) and ":" in title for title in titles)
        return _order_of(titles + cells) or ("mdy" if american else None)


def _order_of(texts: Iterable[str]) -> Order | None:
    numbered = (text[:200] for text in set(texts) if "/" in text or "-" in text)
    orders = {date.order for text in numbered for date in dates_in(text.upper())} - {None}
    return orders.pop() if len(orders) == 1 else None


def _in_this_century(day: dt.date) -> dt.date:
    return day.replace(year=2000 + day.year % 100)
