"""What the overview of several books answers. Money is in each book's own currency."""

import datetime as dt
from typing import Annotated

from pydantic import Field

from sgdlm.books.results import LimitCheck, Result, RiskChange, Unmodelled
from sgdlm.tables import AsTable, ByName
from sgdlm.units import Method


class PartOfHolder(Result):
    """A book's part in one that holds it, in that holder's currency."""

    currency: str | None
    value: float
    value_at_risk_contribution: float
    """With those of the holder's other positions, these sum to its value at risk."""
    share: float | None
    """Of the holder's value at risk. Null unless that is positive."""


class BookOverview(Result):
    """One book at a close. Its risk is for one day at 99%, and a figure that it lacks is null."""

    currency: str | None = None
    holds: list[str] = Field([])
    """The books that are its own positions."""
    held_by: list[str] = Field([])
    value: float | None = None
    net_asset_value: float | None = None
    unmodelled_share: float | None = None
    """Of the net asset value, what every other figure leaves out."""
    unmodelled: Annotated[dict[str, Unmodelled], AsTable("symbol", within="book")] = Field({})
    profit: float | None = None
    """Since the close before."""
    month_profit: float | None = None
    month_return: float | None = None
    month_start: dt.date | None = None
    """The close from which those two count: the last of the month before, or the book's first."""
    value_at_risk: float | None = None
    value_at_risk_share: float | None = None
    """Of the net asset value."""
    expected_shortfall: float | None = None
    method: Method | None = None
    gross_exposure: float | None = None
    net_exposure: float | None = None
    parts: Annotated[dict[str, PartOfHolder], AsTable("holder", within="book")] = Field({})
    limits: Annotated[dict[str, LimitCheck], AsTable("limit", within="book")] = Field({})
    previous_value_at_risk: float | None = None
    """At the close before."""
    change: RiskChange | None = None
    breach: bool = False
    """Whether the day's loss passed `previous_value_at_risk`."""
    newly_breached: list[str] = Field([])
    """The limits whose breach begins at this close."""
    recovered: list[str] = Field([])
    """Those whose breach ends."""
    new_holdings: bool = False
    """Whether its holdings were stated anew for this close."""
    restated: bool = False
    """Whether the value at risk of the close before differs from what was first published."""
    changes: list[str] = Field([])
    """What changed since the close before, in sentences. The gravest comes first."""
    warnings: list[str] = Field([])
    error: str | None = None
    """Why it has no figures: it cannot be valued, or is not held yet."""


class Overview(Result):
    """Several books at one close. They are never added up: a total is a book that holds others."""

    as_of: dt.date
    books: ByName[BookOverview]
    """The one that holds most comes first, and each is followed by those that it holds."""
    warnings: list[str]
    periods_per_year: int
    """The model's closes in a year. With 52, the day is a week."""
