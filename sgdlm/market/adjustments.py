"""Telling a vendor's adjustment of a series' past from its revision of single closes.

Adjusting scales all prices before an ex-date by one factor. So the gap between the logs of two
downloads is constant between ex-dates, and on each it falls, or rises by a reverse split.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Vector

# Vendors' adjusted prices wobble by about this much from one download to the next.
SAME_PRICE = 2e-6
# Two unrelated series seldom keep one ratio for this many closes.
_STEADY_CLOSES = 3
_LEAST_AGREEMENT = 0.25
# A gap this wide is a split or an error, and hardly a dividend.
_WIDE_GAP = 0.05


def is_rescaling(ratio: float) -> bool:
    """A newer download's adjustment for dividends joins on as a split of an odd ratio."""
    return not math.isclose(Fraction(ratio).limit_denominator(50), ratio)


class Rebasing(NamedTuple):
    basis: Vector
    """On each day, the stored basis over the upload's."""
    revised: Mask
    """The days whose two prices differ even on one basis."""
    related: bool = True
    """Whether the two agree on enough days to be one series."""


class _Run(NamedTuple):
    """Days on which the gap has one level, apart from any that were revised."""

    first: int
    last: int
    days: int
    level: float


class Overlap:
    """One series' prices on the days that the stored closes and an upload share.

    `shares` are those that one first share has become, by the declared splits.
    """

    def __init__(self, ours: Vector, theirs: Vector, shares: Vector) -> None:
        self._ours, self._shares = ours, np.log(shares)
        self._gap = np.log(ours) - np.log(theirs)
        self._slack = _rounding(ours) + _rounding(theirs) + SAME_PRICE

    def _explained(self, early: Any, late: Any, before: Any, after: Any) -> Mask:
        """Whether an adjustment can take the gap from `before` on one day to `after` on a later."""
        step, slack = after - before, self._slack[early] + self._slack[late]
        level = np.abs(step) <= slack
        declared = np.abs(step + self._shares[late] - self._shares[early]) <= slack
        payout = (step < 0) & ~((before > 0) & (after < -self._slack[late]))
        merged = np.exp(np.clip(step, 0, 30))
        reverse_split = (merged > 1.9) & (np.abs(merged / np.round(merged) - 1) < 0.02 + slack)
        rebased = np.abs(before) > self._slack[early]
        found: Mask = level | declared | (rebased & (payout | (reverse_split & (before < 0))))
        return found

    def first_conflict(self, *, alone: bool) -> int | None:
        """The first day whose two prices no adjustment explains. A lone day can show none."""
        gap, days = self._gap, np.arange(len(self._gap))
        if alone:
            return 0 if abs(gap[0]) > SAME_PRICE else None
        if (explained := self._explained(days[:-1], days[1:], gap[:-1], gap[1:])).all():
            return None
        day = int(explained.argmin())
        return day if abs(gap[day + 1]) <= self._slack[day + 1] else day + 1

    def rebasing(self, previous: float) -> Rebasing:
        """The adjustments that explain the most days. The others were revised.

        `previous` is the stored price before the overlap, or NaN.
        """
        kept, levels = self._best(self._runs(previous)), np.zeros(len(self._gap))
        if related := sum(run.days for run in kept) >= _LEAST_AGREEMENT * len(levels):
            for before, after in zip([None, *kept], [*kept, None], strict=True):
                if after:
                    levels[after.first : after.last + 1] = after.level
                days = slice(before.last + 1 if before else 0, after.first if after else None)
                levels[days] = self._between(before, after, days)
        errors, tolerance = np.abs(self._gap - levels), 2 * self._slack
        if levels.any():
            # Rounded closes that are scaled exactly agree better than their decimals promise.
            scatter = np.quantile(errors[levels != 0], 0.6)
            tolerance = np.minimum(tolerance, 2 * SAME_PRICE + 10 * scatter)
        return Rebasing(np.exp(levels), errors > np.where(levels, tolerance, SAME_PRICE), related)

    def _runs(self, previous: float) -> list[_Run]:
        """The stretches whose gap could be an adjustment."""
        gap, slack, runs = self._gap, self._slack, list[_Run]()
        breaks = (np.flatnonzero(np.abs(np.diff(gap)) > slack[1:] + slack[:-1]) + 1).tolist()
        for first, end in zip([0, *breaks], [*breaks, len(gap)], strict=True):
            days, stretch = end - first, gap[first:end]
            level = float(stretch[0] if days == 1 else np.median(stretch))
            if abs(level) <= (SAME_PRICE if days >= _STEADY_CLOSES else slack[first]):
                level = 0.0
            at_edge = (first == 0 or end == len(gap)) and days > 1
            opening = first == 0 and len(gap) > 1 and not self._starts_with_spike(previous)
            if runs and abs(level - runs[-1].level) <= slack[first]:
                runs[-1] = runs[-1]._replace(last=end - 1, days=runs[-1].days + days)
            elif level == 0 or days >= _STEADY_CLOSES or at_edge or opening:
                runs.append(_Run(first, end - 1, days, level))
        return runs

    def _starts_with_spike(self, previous: float) -> bool:
        """Whether the first stored price stands apart from the one before, unlike the upload's."""
        step, jump = self._gap[0] - self._gap[1], math.log(self._ours[0] / previous)
        return bool(abs(step) > _WIDE_GAP and abs(jump - step) < abs(jump))

    def _best(self, runs: list[_Run]) -> list[_Run]:
        """The longest chain of them in which each follows from the one before."""
        if not runs:
            return []
        lasts, levels = np.array([run.last for run in runs]), np.array([run.level for run in runs])
        scores, links = np.zeros(len(runs)), [-1] * len(runs)
        for place, run in enumerate(runs):
            fits = self._explained(lasts[:place], run.first, levels[:place], run.level)
            if fits.any():
                links[place] = int(np.where(fits, scores[:place], -1).argmax())
            # Where the prices are equal there is nothing to explain, so those days win a tie.
            own = run.days + 0.5 * (run.level == 0)
            scores[place] = own + (scores[links[place]] if fits.any() else 0)
        # A gap that opens after equal prices is no adjustment, however long it lasts.
        equal = np.array(
            [run.level == 0 and (run.first == 0 or run.days >= _STEADY_CLOSES) for run in runs]
        )
        place, chain = int(np.where(self._through(equal, links), scores, -1).argmax()), []
        while place >= 0:
            chain.append(runs[place])
            place = links[place]
        # One day alone shows no adjustment.
        return [] if len(chain) == 1 and chain[0].days == 1 and chain[0].level else chain[::-1]

    @staticmethod
    def _through(equal: Mask, links: list[int]) -> Mask:
        """The runs whose chain has equal prices in it, or all if there are none."""
        found = equal.copy()
        for place, link in enumerate(links):
            found[place] |= link >= 0 and found[link]
        return found | ~equal.any()

    def _between(self, before: _Run | None, after: _Run | None, days: slice) -> Vector:
        """The level on revised days: that of the neighbouring run which is nearer to their gap."""
        gap, shares, options = self._gap[days], self._shares[days], list[Vector]()
        if before:
            split = shares - self._shares[before.last] if before.level else 0 * shares
            options.append(before.level - split)
            if not after and abs(before.level) > _WIDE_GAP:
                options.append(0 * shares)
        if after:
            options.append(after.level + self._shares[after.first] - shares)
            if not before:
                options.append(after.level + 0 * shares)
        table = np.array(options)
        nearest: Vector = table[np.abs(table - gap).argmin(axis=0), np.arange(len(gap))]
        return nearest


def _rounding(prices: Vector) -> Vector:
    """The relative error of prices that were written with as few decimals as most of these show.

    A few may have been filled in from another basis.
    """
    for decimals in range(2, 9):
        if np.isclose(prices.round(decimals), prices, rtol=1e-12, atol=0).mean() >= 0.75:
            return 0.5 * 10.0**-decimals / prices
    return np.zeros_like(prices)
