"""Where a book's profit between two closes came from, and what its benchmark would have made."""

import datetime as dt
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.books.grouping import Grouping, Traits, purse_of, traits_of
from sgdlm.books.levels import exchange_rate, levels_on
from sgdlm.books.results import Profit, ProfitPoint
from sgdlm.books.risk import totals
from sgdlm.books.timeline import Timeline
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.risk.engine import LEAST_VALUE
from sgdlm.wording import listed

Night = tuple[Valuation, Valuation]
"""What was held at one close: then, and at the next."""


def earned(before: Valuation, after: Valuation) -> Vector:
    """Each line's profit, with what it paid or delivered to another line credited to itself."""
    profits, past = before.profits(after), after.account.past
    for (payer, taker), asset in after.paid.items():
        if asset == (earlier := before.paid.get((payer, taker))) or not before.modelled[taker]:
            continue
        new = asset.plus(earlier.times(-1)) if earlier else asset
        worth = float(new.value(levels_on(past, after.date, after.marks, new.series)))
        worth *= exchange_rate(past, after.marks, new.currency, after.currency)
        profits[payer] += worth
        profits[taker] -= worth
    return profits


class _Tally:
    """Sums by line for as long as the holdings stay the same, and only then by name."""

    def __init__(self) -> None:
        self.positions: dict[str, float] = defaultdict(float)
        self.netted: dict[str, float] = defaultdict(float)
        self.by_traits: dict[Traits, float] = defaultdict(float)
        self.left_out: set[str] = set()
        self._held: Valuation | None = None
        self._profits, self._shown = np.zeros(0), np.zeros(0, bool)

    def add(self, night: Night, factor: float = 1.0) -> float:
        before, profits = night[0], earned(*night) * factor
        if self._held is None or self._held.account is not before.account:
            self.close()
            self._held, self._profits = before, np.zeros(len(profits))
            self._shown = np.zeros(len(profits), bool)
        self._profits += profits
        # What is paid into cash leaves a rounding there.
        foreign = np.asarray(before.basket.chains.any(axis=0))[before.basket.in_currency]
        self._shown |= before.is_open | ((profits != 0) & (foreign | ~before.account.is_cash))
        return float(profits.sum())

    def close(self) -> None:
        if (held := self._held) is None:
            return
        traits, profits = traits_of(held), self._profits.tolist()
        for index in np.flatnonzero(self._shown).tolist():
            self.positions[held.position_names[index]] += profits[index]
            self.by_traits[traits[index]] += profits[index]
            if held.parts:
                self.netted[held.netted_names[index]] += profits[index]
        self.left_out.update(held.unmodelled)
        self._held = None

    def groups(self, grouping: Grouping) -> dict[str, float]:
        return _summed((grouping.label(k), v) for k, v in self.by_traits.items())


def _summed(amounts: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The largest gain comes first."""
    sums: dict[str, float] = defaultdict(float)
    for name, amount in amounts:
        sums[name] += amount
    return dict(sorted(sums.items(), key=lambda pair: -pair[1]))


def _nights(timeline: Timeline, dates: Sequence[dt.date], base: str | None) -> Iterator[Night]:
    """All in one currency, even if the book has changed its own."""
    held = None
    for date, marks in zip(dates, timeline.past.marks(dates), strict=True):
        if held:
            yield held, (held := held.account.on(date, marks))
        account = timeline.account(date)
        if account and account.currency != base:
            account = timeline.account(date, base)
        if account and not (held and held.account is account):
            held = account.on(date, marks)


def _by_exchange(before: Valuation, after: Valuation) -> Iterator[tuple[str, float]]:
    """What each currency's holdings made by its rate alone, at the earlier prices."""
    past, lines = before.account.past, before.account.lines
    counted = before.values * ~np.isnan(after.worths)
    for code in before.account.currencies:
        if past.conversion(code, before.currency).powers:
            old, new = (exchange_rate(past, e.marks, code, e.currency) for e in (before, after))
            if money := counted[[line.asset.currency == code for line in lines]].sum():
                yield purse_of(code), money * (new / old - 1)


class _Benchmark:
    """The book's value at each close, as if it had been in the benchmark until the next."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self.tally = timeline, _Tally()
        self.growth, self.is_book = 1.0, True
        self.cause: str | None = None

    def add(self, before: Valuation, after: Valuation) -> float | None:
        if self.cause or (reference := self._timeline.benchmark_on(before.date)) is None:
            self.cause = self.cause or f"The book had none on {before.date}."
            return None
        try:
            held = reference.beside(before, self._timeline.books)
            night = held, held.account.on(after.date, after.marks)
        except InputError as error:
            self.cause = str(error)
            return None
        self.growth *= 1 + held.profits(night[1]).sum() / held.value
        self.is_book &= reference.is_book
        return self.tally.add(night, before.value / held.value)


def profit_between(timeline: Timeline, start: dt.date, last: Valuation, by: str | None) -> Profit:
    """From the close by `start`, or else from the book's first."""
    past, tally, benchmark = timeline.past, _Tally(), _Benchmark(timeline)
    first, end = (bisect_right(past.dates, each) for each in (start, last.date))
    dates = [date for date in past.dates[max(first - 1, 0) : end] if timeline.stated_by(date)]
    points, exchange, growth = [], list[tuple[str, float]](), 1.0
    for before, after in _nights(timeline, dates, last.currency):
        profit = tally.add((before, after))
        growth *= 1 + profit / before.value if before.value >= LEAST_VALUE else np.nan
        exchange += _by_exchange(before, after)
        points.append((after.date, profit, benchmark.add(before, after)))
    tally.close()
    grouping = Grouping(past, [*tally.by_traits, *traits_of(last)], by)
    groups = tally.groups(grouping) if grouping.by else {}
    profit, warnings = sum(each[1] for each in points), []
    if dt.date.min < start < dates[0]:
        warnings.append(f"The book is held only from {dates[0]}, so its profit counts from then.")
    if earlier := tally.left_out - last.unmodelled.keys():
        warnings.append(f"On earlier days the profit leaves out {listed(earlier)}.")
    if np.isnan(growth):
        warnings.append("There is no return, since the book's value was not always positive.")
    against: dict[str, Any] = {}
    if reference := timeline.benchmark_on(last.date):
        against["benchmark"] = name = reference.label(past)
        if benchmark.cause:
            warnings.append(f"The profit is not set against {name}. {benchmark.cause}")
        else:
            against |= _against(benchmark, profit, groups, grouping)
    return Profit(
        **totals(last, past.outlook_on(last.date), *warnings),
        start=dates[0],
        end=last.date,
        profit=profit,
        total_return=None if np.isnan(growth) else growth - 1,
        positions=_summed(tally.positions.items()),
        by=grouping.by,
        tags=grouping.tags,
        groups=groups,
        currencies=_summed((k.currency, v) for k, v in tally.by_traits.items()),
        exchange=_summed(exchange),
        look_through=_summed(tally.netted.items()),
        points=[
            ProfitPoint(date=date, profit=own, benchmark_profit=None if benchmark.cause else theirs)
            for date, own, theirs in points
        ],
        **against,
    )


def _against(
    benchmark: _Benchmark, profit: float, groups: Mapping[str, float], grouping: Grouping
) -> dict[str, Any]:
    benchmark.tally.close()
    theirs = benchmark.tally.groups(grouping)
    gaps = [*groups.items(), *((label, -amount) for label, amount in theirs.items())]
    return {
        "benchmark_return": benchmark.growth - 1,
        "benchmark_profit": sum(theirs.values()),
        "active_profit": profit - sum(theirs.values()),
        "active_groups": _summed(gaps) if benchmark.is_book and grouping.by else {},
    }
