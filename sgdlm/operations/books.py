"""Stating what a book holds, and the questions that can be put to it."""

from typing import Literal

from pydantic import Field

from sgdlm.books import results
from sgdlm.books.limit_terms import LimitFields
from sgdlm.books.positions import (
    MOST_POSITIONS,
    CashAmounts,
    Choices,
    Forgotten,
    Moves,
    Position,
    Sized,
    WindowCount,
    WindowLength,
)
from sgdlm.market.fields import LARGEST_AMOUNT, Currency, Name
from sgdlm.operations.operation import (
    AboutOneDay,
    AtClose,
    AtLevel,
    Between,
    Body,
    IsoDate,
    OfRevision,
    OverHorizon,
    Question,
    Write,
)
from sgdlm.units import NAME

_SHARES = {"KO": 1000, "MSFT": -50}
_PUT = {"type": "put", "strike": 5000, "expiry": "2030-12-20"}
_CONTRACTS = {
    "Put": {"series": "SPX", "quantity": 2, "multiplier": 100, "option": _PUT},
    "Note": {"quantity": 1e5, "price": 98.5, "bond": {"coupon": 4.25, "maturity": "2035-05-15"}},
}


class OfBook(Body):
    book: str = Field(pattern=NAME, examples=["main"])
    """The book's name."""


class Terms(Body):
    date: IsoDate | None = Field(None, examples=[None])
    """The close from which this is held. By default a file's own date, or else the last close."""
    benchmark: Name | None = Field(None, examples=["SPX"])
    """A symbol or another book. If it is left out, it stays as it was: at first the model's."""
    currency: Currency | None = Field(None, examples=[None])
    """In which to report. If it is left out, it stays as it was: at first the model's."""
    value: float | None = Field(None, gt=0, le=LARGEST_AMOUNT, examples=[None])
    """The book's whole value, if positions are given as weights."""


class NewBook(Write, OfBook, Terms):
    """State all that a book holds from a close on, until the date of later holdings.

    A new name starts a new book. A date in the past needs no refit: the record is worked out from
    the stored forecasts. The receipt has `notes`, the table of `matches`, and what is `unmodelled`.
    """

    route = "PUT books/{book}"
    positions: dict[Name, Sized] = Field(
        max_length=MOST_POSITIONS, examples=[_SHARES, _SHARES | _CONTRACTS]
    )
    """By symbol, a number of shares or the fields of a `Position`. A short one is negative."""
    cash: CashAmounts | None = Field(None, examples=[25_000])
    """An amount in the book's currency, or amounts by currency."""
    matches: Choices | None = Field(None, examples=[None])
    """By a position's name, the symbol that it is, or null to leave it out. It is remembered."""


class MatchCorrection(Write, OfBook):
    """Say which series some of a book's positions are. The book remembers it for later holdings."""

    route = "PATCH books/{book}/matches"
    matches: Choices | None = Field(None, examples=[{"KO": "KO"}])
    """By a position's name, a symbol of the model, or null to leave it out."""
    date: IsoDate | None = Field(None, examples=[None])
    """A past close, to correct the holdings that count then and all later ones."""
    forget: Forgotten | None = Field(None, examples=[None])
    """Names that are to be matched afresh, without your earlier choice."""


class BookDeletion(Write, OfBook):
    """Delete a book, or take back the holdings of one date. What was published stays."""

    route, repeatable = "DELETE books/{book}", False
    date: IsoDate | None = None
    """Only the holdings that were stated for this date."""


class AsPublished(Question):
    published: bool = False
    """The figures as they were first published, whatever was restated or deleted later."""


class BooksQuestion(AtClose, AsPublished):
    """Each book's value, profit and risk."""

    route = "GET books"


class HeldQuestion(OfBook, AtClose):
    """What a book holds, after splits, dividends and renamings."""

    route, answer = "GET books/{book}", results.Held


class MatchesQuestion(OfBook, AtClose):
    """Which series each stated position is, and whether its figures agree with the model's."""

    route, answer = "GET books/{book}/matches", results.Matches


class BookRiskTerms(OfBook, OverHorizon, AtLevel, AboutOneDay):
    by: str | None = Field(None, max_length=128)
    """A tag by which to group positions, or `currency`."""


class BookRiskQuestion(BookRiskTerms):
    """A book's value and risk in money, and where the risk comes from."""

    route, answer = "GET books/{book}/risk", results.BookRisk
    factors: list[str] | None = None
    """Up to 50 symbols or books, to which its exposures are wanted. Commas may part them."""


class ProfitQuestion(OfBook, OfRevision):
    """Where a book's profit between two closes came from, and how its benchmark did."""

    route, answer = "GET books/{book}/profit", results.Profit
    start: IsoDate | None = None
    """The close from which it counts, or the last before that date. By default the book's first."""
    end: IsoDate | None = None
    """The same for the close up to which it counts. By default the latest."""
    by: str | None = Field(None, max_length=128)
    """A tag by which to group positions, or `currency`."""
    date: IsoDate | None = None
    """Stands in for `end`."""


class OfLimit(OfBook):
    limit: str = Field(pattern=NAME, examples=["sectors"])
    """The limit's name."""


class NewLimit(Write, OfLimit, LimitFields):
    """Bound one of a book's figures, which is then checked at every close.

    Give a `measure` with a `max` or a `min`, or a `preset`. It replaces any limit of that name.
    """

    route = "PUT books/{book}/limits/{limit}"
    date: IsoDate | None = Field(None, examples=[None])
    """The close from which it counts. By default the last."""


class LimitDeletion(Write, OfLimit):
    """End a limit. Earlier closes keep their checks."""

    route, repeatable = "DELETE books/{book}/limits/{limit}", False
    date: IsoDate | None = None
    """The first close without it. By default the last."""


class LimitsQuestion(OfBook, AboutOneDay):
    """Each of a book's limits, with its figure and its days in breach."""

    route, answer = "GET books/{book}/limits", results.Limits


class BacktestQuestion(OfBook, Between, OverHorizon, AtLevel, AsPublished):
    """Profits against the value at risk and expected shortfall that were forecast, with tests.

    Over a longer horizon, windows follow each other from the start, and each has the profit of what
    was held when it began. `restated` has the days that differ from what was first published.
    """

    route, answer = "GET books/{book}/backtest", results.BookRecord
    date: IsoDate | None = None
    """Stands in for `end`."""


class WhatIfQuestion(BookRiskTerms):
    """A book's risk before and after some trades, paid from its cash. Nothing is stored."""

    route, answer = "POST books/{book}/what-if", results.WhatIf
    trades: dict[Name, Sized] = Field(
        max_length=MOST_POSITIONS, examples=[{"KO": -500}, {"KO 301220P00060000": 5}]
    )
    """By symbol, the shares or contracts to buy, or a position. A sale is negative. An option's
    symbol will do, and so will the name of a contract that is held."""


class HedgeQuestion(BookRiskTerms):
    """The trade in one instrument that leaves the least volatility. Nothing is stored."""

    route, answer = "POST books/{book}/hedge", results.Hedge
    instrument: Name = Field(examples=["SPX"])
    """A symbol, such as that of an index, an exchange rate, a yield or an option, or the name of a
    contract that is held."""
    multiplier: float | None = Field(None, ge=1e-9, le=1e9, examples=[50])
    """The units of the series in one contract."""
    position: Position | None = Field(None, examples=[None])
    """An option, a bond or a forward of any size, which the instrument then only names."""


class StressTestQuestion(OfBook, AboutOneDay):
    """A book's profit after given moves, or after those between two past closes."""

    route, answer = "POST books/{book}/stress", results.StressTest
    moves: Moves | None = Field(None, examples=[{"SPX": "-10%"}])
    """By symbol, such as `-10%`, or for a rate `+100bp` or `+1%`. A bare number is a simple return,
    or a rate's percentage points. The other series follow."""
    start: IsoDate | None = Field(None, examples=[None])
    """The close from which to replay, in place of `moves`."""
    end: IsoDate | None = Field(None, examples=[None])
    """The close at which the replay ends."""
    crisis: Name | None = Field(None, examples=[None])
    """A named crisis, such as `lehman-2008`, in place of `start` and `end`."""


class ReplaysQuestion(OfBook, AboutOneDay):
    """A book's profit in each named crisis, and in the past windows that would cost it most."""

    route, answer = "GET books/{book}/replays", results.Replays
    days: WindowLength = 10
    """The closes in each window."""
    count: WindowCount = 5
    """How many windows."""


class LadderQuestion(OfBook, AboutOneDay):
    """A book's profit against sudden moves of the market, by full revaluation."""

    route, answer = "GET books/{book}/ladder", results.Ladder
    market: Name | None = Field(None, examples=["SPX"])
    """The series that moves. By default the model's benchmark, or else the book's largest risk."""


class ReportQuestion(BookRiskTerms):
    """A book's report: one page of HTML that needs no other file, or a workbook of every table."""

    route = "GET books/{book}/report"
    format: Literal["html", "xlsx"] = "html"
    start: IsoDate | None = None
    """The first day of its record. By default a page has the last 250, and a workbook all."""
    labelled: bool = False
    """Give a workbook's figures words and units, in place of their field names."""
