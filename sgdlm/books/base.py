"""What can be asked of a book, whether the library or the service keeps it."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise, starmap
from typing import Any

import pandas as pd
from pydantic import BaseModel, Field

from sgdlm.books import restated, stress, trades
from sgdlm.books.figures import figures_of
from sgdlm.books.history import Past
from sgdlm.books.ladder import ladder_of
from sgdlm.books.levels import exchange_rate
from sgdlm.books.limit_answer import limits_of
from sgdlm.books.limit_trials import breaches_of, trials_of
from sgdlm.books.limits import recounted
from sgdlm.books.orders import orders_of
from sgdlm.books.positions import (
    MOST_POSITIONS,
    Moves,
    Position,
    Sized,
    WindowCount,
    WindowLength,
    checked,
)
from sgdlm.books.profit import profit_between
from sgdlm.books.record import RecordDay, judged, record_of, span_of
from sgdlm.books.replays import closes_by, crisis_in, replays_of, stress_test
from sgdlm.books.report import Contents, beside, page
from sgdlm.books.results import (
    BookRecord,
    BookRisk,
    Figures,
    Hedge,
    Ladder,
    Limits,
    LimitTrial,
    Matches,
    Profit,
    Replays,
    StressTest,
    WhatIf,
)
from sgdlm.books.risk import risk_of
from sgdlm.books.timeline import Timeline
from sgdlm.books.valuation import Valuation
from sgdlm.books.warnings import on_holdings
from sgdlm.books.workbook import workbook
from sgdlm.errors import InputError, NotHeldError
from sgdlm.market.currencies import currency_of
from sgdlm.market.fields import Name
from sgdlm.model.forecast import check_horizon
from sgdlm.portfolio import Allocation, Definition
from sgdlm.portfolio.orders import Orders
from sgdlm.risk.backtests import ZONE_DAYS
from sgdlm.risk.engine import check_level
from sgdlm.units import LEVEL
from sgdlm.wording import listed

Day = dt.date | str | None


class _Asked(BaseModel):
    trades: dict[Name, Sized] = Field(default={}, max_length=MOST_POSITIONS)
    moves: Moves = {}
    days: WindowLength = 1
    count: WindowCount = 1


def day_of(given: Day) -> dt.date | None:
    try:
        if isinstance(given, str):
            return dt.date.fromisoformat(given)
        return None if given is None else pd.Timestamp(given.isoformat()).date()
    except (AttributeError, ValueError):
        raise InputError(f"{listed([given])} is no date. Write it as YYYY-MM-DD.") from None


def period_of_record(start: Day, end: Day) -> tuple[dt.date, dt.date]:
    first, last = day_of(start) or dt.date.min, day_of(end) or dt.date.max
    if first > last:
        raise InputError(f"The start, {first}, is after the end, {last}. Swap them.")
    return first, last


def close_of(past: Past, date: Day) -> dt.date:
    asked = day_of(date)
    close = past.close_by(asked or dt.date.max)
    if close is None or asked not in (None, close):
        advice = f"The last before that is {close}." if close else "Load its prices first."
        raise NotHeldError(f"The model has no close {f'of {asked}' if asked else 'yet'}. {advice}")
    return close


class BaseBook:
    """Every `date` is a close, and the latest by default."""

    def __init__(self, name: str, timeline: Timeline) -> None:
        self.name, self._timeline, self._past = name, timeline, timeline.past

    def valuation(self, date: Day = None) -> Valuation:
        """What it holds at the close of `date`: its value, cash, quantities and weights."""
        close = close_of(self._past, date)
        if (valuation := self._timeline.valuation(close)) is None:
            raise self._not_held(close)
        return valuation

    def _not_held(self, close: dt.date) -> NotHeldError:
        first = min(self._timeline.holdings, default=None)
        advice = f"It is held from {first}." if first else "Give it positions first."
        return NotHeldError(f"The book {self.name!r} holds nothing on {close}. {advice}")

    def matches(self, date: Day = None) -> Matches:
        """Which series each stated position is, and whether its figures agree with the model's.

        Args:
            date: A past close, for the holdings that count then. The latest by default.
        """
        valuation = self.valuation(date)
        stated, first = valuation.account.stated, self._timeline.stated_by(valuation.date)
        assert stated is not None
        return Matches(
            date=None if first == dt.date.min else first,
            checked_on=stated.checked_on,
            matches=stated.matches,
            warnings=stated.warnings,
        )

    def unit_values(self, symbols: Iterable[str], date: Day = None) -> dict[str, float]:
        """The price of one share of each of `symbols` at the close of `date`, in its currency."""
        past, valuation, values = self._past, self.valuation(date), {}
        held = {line.series: line.asset.currency for line in valuation.account.lines}
        for symbol in symbols:
            past.universe.locate([symbol])
            series = past.identities[symbol]
            code = held.get(series) or currency_of(past.facts(series)) or past.currency
            rate = exchange_rate(past, valuation.marks, code, valuation.currency)
            values[symbol] = valuation.marks.price_of(series) * rate
        return values

    def risk(
        self,
        date: Day = None,
        *,
        horizon: int = 1,
        level: float = LEVEL,
        by: str | None = None,
        factors: Iterable[str] | None = None,
    ) -> BookRisk:
        """Its value and risk in money, and where the risk comes from.

        Args:
            date: A past close. The latest by default.
            horizon: The trading days over which the positions are held, from 1 to 250.
            level: The confidence of value at risk and expected shortfall.
            by: The tag by which to group positions, or `currency`. By default `sector`, or else
                the first tag that they have.
            factors: Up to 50 symbols or books, to which its exposures are wanted.
        """
        named = [factors] if isinstance(factors, str) else [*map(self._name_of, factors or ())]
        return self._risk(self.valuation(date), horizon, level, by, named)

    def _risk(
        self,
        valuation: Valuation,
        horizon: int,
        level: float,
        by: str | None,
        factors: Sequence[str] = (),
    ) -> BookRisk:
        before = self._past.close_before(valuation.date)
        stored = self._stored(before) if before else None
        return risk_of(self._timeline, valuation, horizon, level, by, stored, factors)

    def _name_of(self, given: Any) -> str:
        """Of a symbol or another book."""
        return str(given)

    def _holders(self) -> Mapping[str, Timeline]:
        """The books that hold it on any date, at any depth."""
        return {}

    def profit(self, start: Day = None, end: Day = None, *, by: str | None = None) -> Profit:
        """Its profit by position, tag and currency, and against its benchmark.

        Args:
            start: The close from which it counts, or the last before that date. By default the
                book's first.
            end: The same for the close up to which it counts. By default the latest.
            by: The tag by which to group positions, or `currency`.
        """
        first, last = period_of_record(start, end)
        held = self.valuation(self._past.close_by(last) or end)
        return profit_between(self._timeline, first, held, by)

    def limits(self, date: Day = None) -> Limits:
        """Each limit that counts at a close, with its figure and its days in breach.

        Args:
            date: A past close. The latest by default.
        """
        if (today := self._checked_on(close := close_of(self._past, date))) is None:
            raise self._not_held(close)
        return limits_of(self._timeline, today, partial(self._record, level=LEVEL, horizon=1))

    def _checked_on(self, date: dt.date) -> Figures | None:
        """A close's figures, with its limits and their days in breach."""
        if (today := next(days := self._days_until(date), None)) is None:
            return None
        checks = recounted(today.limits, (each.limits for each in days))
        return today.model_copy(update={"limits": checks})

    def _days_until(self, date: dt.date) -> Iterator[Figures]:
        """With their limits, from one close back to its first."""
        past, book = self._past, {self.name: self._timeline}
        for close in reversed(past.dates[: bisect_right(past.dates, date)]):
            day = close, past.marks_on(close), past.outlook_on(close)
            if not (found := figures_of(book, *day, with_limits=True)):
                return
            yield found[self.name][0]

    def _stored(self, date: dt.date) -> Figures | None:
        """A close's figures, if they are stored."""
        return None

    def _published(self, start: dt.date, end: dt.date) -> list[RecordDay]:
        """Its days as they were first published. Only the service publishes any."""
        return []

    def backtest(
        self, start: Day = None, end: Day = None, *, horizon: int = 1, level: float = LEVEL
    ) -> BookRecord:
        """Profits against the value at risk and expected shortfall that were forecast, with tests.

        Args:
            start: The first day whose profit counts. By default the book's second.
            end: The last. By default the latest close.
            horizon: The trading days in a window, from 1 to 250. Windows follow each other from
                the start, and each has the profit of what was held when it began.
            level: The confidence of value at risk and expected shortfall.
        """
        first, last = period_of_record(start, end)
        check_level(level)
        check_horizon(horizon)
        record = self._record(first, last, level, horizon)
        record = record.model_copy(update={"warnings": [*record.warnings, *self._flags(last)]})
        if not (published := self._published(first, last)):
            return record
        is_as_published = (level, horizon) == (LEVEL, 1)
        daily = record if is_as_published else self._record(first, last, LEVEL, 1)
        if not (days := restated.differences(published, daily)):
            return record
        what = "The record" if is_as_published else f"The record for one day at {LEVEL:.0%}"
        warnings = [restated.warning_of(days, published, daily.currency, what), *record.warnings]
        told = {"warnings": warnings, "restated": days if is_as_published else []}
        return record.model_copy(update=told)

    def _flags(self, end: dt.date) -> Sequence[str]:
        """What could not be reconciled in the holdings of a record's last day."""
        with suppress(InputError):
            if (close := self._past.close_by(end)) and (held := self._timeline.valuation(close)):
                return on_holdings(held)
        return ()

    def _record(self, start: dt.date, end: dt.date, level: float, horizon: int) -> BookRecord:
        span = span_of(self._past.dates, start, end, horizon)
        dates = [date for date in span if self._timeline.stated_by(date)]
        days = self._days(dates, level) if horizon == 1 else self._windows(dates, level, horizon)
        return record_of([*starmap(judged, pairwise([None, *days]))], level, horizon, start)

    def _windows(self, dates: Sequence[dt.date], level: float, horizon: int) -> list[Figures]:
        """At closes a horizon apart: the profit of one window, and the risk of the next."""
        ends = self._worked_out(dates[::horizon], level, horizon)
        for number, end in enumerate(ends[1:], 1):
            window = dates[(number - 1) * horizon : number * horizon + 1]
            if not (end.error or ends[number - 1].error):
                profit = self._timeline.profit_over(window, end.currency)
                ends[number] = end.model_copy(update={"profit": profit})
        return ends

    def _days(self, dates: Sequence[dt.date], level: float) -> list[Figures]:
        """Each close's figures for one day, which the service has stored."""
        return self._worked_out(dates, level, 1)

    def _worked_out(self, dates: Sequence[dt.date], level: float, horizon: int) -> list[Figures]:
        outlooks = (each.over(horizon).in_passing() for each in self._past.outlooks(dates))
        days = zip(dates, self._past.marks(dates), outlooks, strict=True)
        book = {self.name: self._timeline}
        return [each for day in days for (each,) in figures_of(book, *day, [level]).values()]

    def what_if(
        self,
        trades: Mapping[str, Any],
        date: Day = None,
        *,
        horizon: int = 1,
        level: float = LEVEL,
        by: str | None = None,
    ) -> WhatIf:
        """Its risk without and with some trades. The book stays as it is.

        Args:
            trades: By symbol, the shares to buy, or a `Position`. A sale is negative. They are
                paid from the cash, at the close's prices.
            date: A past close. The latest by default.
            horizon: In trading days.
            level: The confidence of value at risk and expected shortfall.
            by: The tag by which to group positions.
        """
        tried = checked(_Asked, trades=self._positions(trades)).trades
        return self._tried(tried, date, horizon, level, by)

    def _positions(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """With any book among them by its name."""
        return dict(given.items())

    def _tried(
        self, tried: Mapping[str, Position], date: Day, horizon: int, level: float, by: str | None
    ) -> WhatIf:
        before = self._risk(valuation := self.valuation(date), horizon, level, by)
        traded = trades.after(valuation, tried, self._timeline.books)
        after, limits = (
            self._risk(traded, horizon, level, before.by),
            self._trials(valuation, traded),
        )
        after = after.model_copy(update={"warnings": [*after.warnings, *breaches_of(limits)]})
        return WhatIf(before=before, after=after, limits=limits)

    def _trials(self, before: Valuation, after: Valuation) -> dict[str, LimitTrial]:
        return trials_of(self._timeline, before, after, self._holders())

    def hedge(
        self,
        instrument: str,
        date: Day = None,
        *,
        multiplier: float | None = None,
        horizon: int = 1,
        level: float = LEVEL,
        by: str | None = None,
        position: Position | Mapping[str, Any] | None = None,
    ) -> Hedge:
        """The trade in one instrument that leaves the least volatility, and the risk after it.

        Args:
            instrument: A symbol, such as that of an index, an exchange rate or a yield. It may also
                be an option's symbol, or the name of a contract that the book holds.
            date: A past close. The latest by default.
            multiplier: The units of the series in one contract. By default those of the book's
                position in it, or 1.
            horizon: In trading days.
            level: The confidence of value at risk and expected shortfall.
            by: The tag by which to group positions.
            position: An option, a bond or a forward of any size, which `instrument` then only
                names. The answer counts its contracts, its face amount, or such forwards.
        """
        valuation = self.valuation(date)
        outlook = self._past.outlook_on(valuation.date, horizon)
        symbol, size = instrument, "quantity"
        terms = {} if position is None else trades.terms_of(position)
        if not (terms or trades.is_contract(valuation, instrument)):
            series = stress.identify(self._past, outlook, instrument)
            symbol = self._past.symbols[series]
            size = "dv01" if self._past.facts(series).kind == "rate" else size
        terms |= {} if multiplier is None else {"multiplier": multiplier}
        unit = checked(Position, **{size: 1}, **terms)
        quantity, multiplier = trades.best_hedge(valuation, outlook, symbol, unit)
        trade = {symbol: unit.model_copy(update={size: quantity})}
        tried = self._tried(trade, date, horizon, level, by)
        return Hedge(**dict(tried), instrument=symbol, quantity=quantity, multiplier=multiplier)

    def orders(
        self,
        weights: Allocation | Mapping[str, float],
        date: Day = None,
        *,
        lot: int = 1,
        min_trade: float | None = None,
        definition: Definition | None = None,
    ) -> Orders:
        """Whole shares that take the book to a portfolio's weights, within its cash.

        Args:
            weights: Fractions of the book's shares and cash by symbol, or a desk's allocation.
            date: A past close. The latest by default.
            lot: Orders are multiples of this many shares, or of a series' tag `lot`.
            min_trade: The least order in money. By default 0.1% of the book, or a tenth of the
                average position if that is less.
            definition: Its `cost` and `costs` are left in cash. By default 0.1% of each order.
        """
        prices = partial(self.unit_values, date=date)
        terms = definition or Definition(), lot, min_trade
        found = orders_of(valuation := self.valuation(date), prices, weights, *terms)
        if not any(each.limits for each in (self._timeline, *self._holders().values())):
            return found
        tried = checked(_Asked, trades=found.orders).trades
        limits = self._trials(valuation, trades.after(valuation, tried, self._timeline.books))
        return replace(found, limits=limits, notes=(*found.notes, *breaches_of(limits)))

    def stress(
        self,
        moves: Mapping[str, float | str] | None = None,
        date: Day = None,
        *,
        start: Day = None,
        end: Day = None,
        crisis: str | None = None,
    ) -> StressTest:
        """Its profit after given moves, or after those between two past closes.

        Args:
            moves: By symbol, text such as `-10%`, or for a rate `+100bp` or `+1%`. A number is a
                simple return, or a rate's percentage points.
                A curve's name moves all its tenors, and `SPX volatility` that of options on SPX.
                The other series follow as the forecast's covariance says.
            date: The close whose positions are tested. The latest by default.
            start: The close from which to replay, in place of `moves`.
            end: The close at which the replay ends.
            crisis: One of `CRISES`, in place of `start` and `end`.
        """
        ways = moves is not None, start is not None or end is not None, crisis is not None
        if sum(ways) != 1 or (start is None) != (end is None):
            raise InputError("Give either moves, or a start and an end, or a crisis.")
        past, valuation = self._past, self.valuation(date)
        if moves is not None:
            return stress_test(valuation, checked(_Asked, moves=dict(moves)).moves)
        window = (day_of(start), day_of(end)) if crisis is None else crisis_in(past, crisis)
        return stress_test(valuation, closes_by(past, *window))

    def ladder(self, market: str | None = None, date: Day = None) -> Ladder:
        """Its profit against sudden moves of the market, which the other series follow.

        Args:
            market: The series that moves. By default the model's benchmark, or else the one that
                adds most to the book's risk.
            date: The close whose positions are tested. The latest by default.
        """
        valuation = self.valuation(date)
        return ladder_of(valuation, self._past.outlook_on(valuation.date), market)

    def replays(self, date: Day = None, *, days: int = 10, count: int = 5) -> Replays:
        """Its profit in each named crisis, and in the past windows that would cost it most.

        Args:
            date: The close whose positions are tested, and at which the past ends.
            days: The closes in each window, up to 1,000.
            count: How many windows, up to 50.
        """
        checked(_Asked, days=days, count=count)
        return replays_of(self.valuation(date), days, count)

    def report(
        self,
        date: Day = None,
        *,
        horizon: int = 1,
        level: float = LEVEL,
        by: str | None = None,
        start: Day = None,
    ) -> str:
        """One page of HTML that needs no other file.

        Args:
            date: A past close. The latest by default.
            horizon: In trading days.
            level: The confidence of value at risk and expected shortfall.
            by: The tag by which to group positions.
            start: The first day of its record. By default it has the last 250.
        """
        dates = self._past.dates[: bisect_right(self._past.dates, self.valuation(date).date)]
        start = start or (dates[-ZONE_DAYS] if len(dates) > ZONE_DAYS else None)
        return page(self._contents(date, horizon, level, by, start))

    def workbook(
        self,
        date: Day = None,
        *,
        horizon: int = 1,
        level: float = LEVEL,
        by: str | None = None,
        start: Day = None,
        labelled: bool = False,
    ) -> bytes:
        """An Excel file with every position, every breakdown, the record and the replays.

        Args:
            date: A past close. The latest by default.
            horizon: In trading days.
            level: The confidence of value at risk and expected shortfall.
            by: The tag by which to group positions.
            start: The first day of its record. By default it has them all.
            labelled: Give the figures words and units, in place of their field names.
        """
        return workbook(self._contents(date, horizon, level, by, start), labelled)

    def _month(self, risk: BookRisk) -> Profit:
        """The profit of the calendar month up to the close of a `risk`, with its own warnings."""
        eve = risk.as_of - dt.timedelta(days=risk.as_of.day)
        is_held = (close := self._past.close_by(eve)) and self._timeline.stated_by(close)
        return beside(risk, self.profit(eve if is_held else None, risk.as_of, by=risk.by))

    def _contents(
        self, date: Day, horizon: int, level: float, by: str | None, start: Day
    ) -> Contents:
        risk = self.risk(date, horizon=horizon, level=level, by=by)
        if (first := day_of(start)) and first > risk.as_of:
            raise InputError(
                f"The start, {first}, is after the close of {risk.as_of}. Choose an earlier one."
            )
        # With no end, the record also tells of published days that were withdrawn from the end.
        is_latest = risk.as_of == self._past.dates[-1]
        record = self.backtest(start, None if is_latest else risk.as_of, level=level)
        ladder = month = None
        # Neither a benchmark with no price yet nor a past day that lacks one may cost the report.
        with suppress(InputError):
            ladder = self.ladder(date=risk.as_of) if risk.contracts else None
        with suppress(InputError):
            month = self._month(risk)
        limits = beside(risk, self.limits(risk.as_of)) if self._timeline.limits else None
        replays = self.replays(risk.as_of)
        return Contents(self.name, risk, beside(risk, record), replays, ladder, limits, month)
