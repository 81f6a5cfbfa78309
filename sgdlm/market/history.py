"""Joining a newer download to the stored closes, when its adjusted history has been rebased."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.market.close import Close, closes_in
from sgdlm.wording import listed

Splits = Mapping[dt.date, Mapping[str, float]]

# Vendors' adjusted prices wobble by about this much from one download to the next.
SAME_PRICE = 2e-6
LATE_CLOSES = 5
"""The latest stored closes, whose missing prices an upload may supply without a backfill."""


class ConflictError(InputError):
    """An upload disagrees with the stored closes in a way that no adjustment explains."""


@dataclass(frozen=True, eq=False)
class Alignment:
    """What to append to the stored closes."""

    prices: pd.DataFrame
    """The new days, as they were uploaded."""
    splits: Splits
    """To declare with those closes. They carry each rebased series onto the upload's basis."""
    warnings: tuple[str, ...]
    fills: tuple[Close, ...] = ()
    """For each stored day that gains prices, oldest first, a close that holds only those, in the
    order of the upload's columns and on that day's stored basis. `Close.filled` merges it."""
    adjusted: bool | None = None
    """Whether the upload hides no split, if its sender said so."""
    detached: bool = False
    """Whether the upload follows stored closes with which it shares no day."""

    def closes(self) -> Iterator[Close]:
        """The new days as closes, with the file's own splits and those that join it on."""
        # An adjusted file is free of splits within, but may be on another basis than its past.
        unsure = self.detached and self.adjusted is None and self.prices.attrs.get("adjusted")
        for row, close in enumerate(closes_in(self.prices, adjusted=self.adjusted)):
            close = replace(close, adjusted=False) if unsure and row == 0 else close
            seam = self.splits.get(close.date, {})
            joint = {symbol: ratio * close.splits.get(symbol, 1) for symbol, ratio in seam.items()}
            yield replace(close, splits={**close.splits, **joint})


def align_history(
    stored: pd.DataFrame,
    upload: pd.DataFrame,
    *,
    stored_splits: Splits | None = None,
    late: int = 0,
    backfill: bool = False,
    rates: Collection[str] = (),
    adjusted: bool | None = None,
) -> Alignment:
    """Find the upload's new days, and the factors that join them to the stored closes.

    Args:
        stored: The prices as they were posted, at least from the upload's first day on, as
            ascending dates by symbols.
        upload: The newer prices, likewise.
        stored_splits: The splits declared with the stored closes.
        late: How many of the latest stored closes take prices that they lack, as `fills`.
        backfill: Whether every stored close does. Earlier days that are not stored are then
            left out with a warning.
        rates: The symbols whose levels are never adjusted, so that any difference is a conflict.
        adjusted: Whether the upload hides no split. By default, what its file told.

    Raises:
        ConflictError: The two tables disagree in a way that no adjustment explains.
    """
    if len(stored.index) == 0:
        return Alignment(upload, {}, (), adjusted=adjusted)
    new = upload.loc[upload.index > stored.index[-1]]
    old = upload.loc[upload.index <= stored.index[-1]].dropna(how="all")
    warnings = []
    if len(unknown := old.index.difference(stored.index)) and backfill:
        old = old.drop(unknown)
        warnings.append(
            f"The model has no close for {len(unknown)} of the upload's earlier days, from "
            f"{unknown[0]:%Y-%m-%d} to {unknown[-1]:%Y-%m-%d}, so their prices were left out."
        )
    elif len(unknown):
        raise ConflictError(
            f"The upload has days that are not stored, yet come before the last close "
            f"({stored.index[-1]:%Y-%m-%d}): {len(unknown)} in all, from {unknown[0]:%Y-%m-%d}. "
            "Insert them as corrections, leave them out, or load the file into a new model."
        )
    declared = _cumulative(stored_splits or {}, pd.DatetimeIndex(stored.index))
    rows = stored.index.get_indexer(old.index)
    takes = backfill | (rows >= len(stored) - late)
    fills = np.full(old.shape, np.nan)
    seam, differing, unfilled = {}, [], []
    for symbol in sorted(old.columns.intersection(stored.columns)):
        ours, theirs = stored[symbol].to_numpy(float)[rows], old[symbol].to_numpy(float)
        lacking, both = np.isnan(ours) & ~np.isnan(theirs), ~np.isnan(ours + theirs)
        if (lacking & ~takes).any():
            unfilled.append(symbol)
        filling = fills[:, old.columns.get_loc(symbol)]
        filling[lacking & takes] = theirs[lacking & takes]
        ours, theirs = ours[both], theirs[both]
        if np.allclose(ours, theirs, rtol=SAME_PRICE, atol=0):
            continue
        shares = declared.get(symbol, np.ones(len(stored)))
        day: int | None
        if symbol in rates:
            day = int(np.isclose(ours, theirs, rtol=SAME_PRICE, atol=0).argmin())
        else:
            day = _first_conflict(ours, theirs, shares[rows][both], alone=len(old) == 1)
        if day is not None:
            raise ConflictError(
                f"{symbol} on {old.index[both][day]:%Y-%m-%d} is {theirs[day]:.8g} in the upload "
                f"and {ours[day]:.8g} in the stored closes, and the days around it show no split "
                "or dividend adjustment. Correct that close, or mend the file."
            )
        differing.append(symbol)
        # A filled price keeps the upload's return from the shared close before it.
        anchors = np.maximum(np.cumsum(both) - 1, 0)
        filling *= (ours / theirs * shares[rows][both])[anchors] / shares[rows]
        # A split declared after the last shared close has already moved the stored basis.
        ratio = float(ours[-1] / theirs[-1] * shares[rows][both][-1] / shares[-1])
        if abs(ours[-1] / theirs[-1] - 1) > SAME_PRICE and abs(ratio - 1) > SAME_PRICE:
            seam[symbol] = ratio

    if differing:
        warnings.append(
            f"The upload's earlier prices are adjusted differently for {listed(differing)}. The "
            "stored closes are kept, and new days continue from them with the upload's returns."
        )
    if seam and len(new) == 0:
        warnings.append(
            f"The upload has no new day to carry {listed(seam)} onto its basis. Push it "
            "again once it has one, or declare the split or dividend with the next close."
        )
    if unfilled:
        warnings.append(
            f"The upload has past prices of {listed(unfilled)} that are missing from the stored "
            "closes. They were not taken: upload the file with backfill to fill them in."
        )
    splits = {new.index[0].date(): seam} if seam and len(new) else {}
    filled = pd.DataFrame(fills, old.index, old.columns)
    filled.attrs = upload.attrs
    return Alignment(new, splits, tuple(warnings), _fills(filled, adjusted), adjusted, old.empty)


def _fills(filled: pd.DataFrame, adjusted: bool | None) -> tuple[Close, ...]:
    """The days that have a price. A series brings its file's splits and dividends with it."""
    place = {symbol: place for place, symbol in enumerate(filled.columns)}

    def priced(close: Close, actions: Mapping[str, float]) -> dict[str, float]:
        return {
            key: each for key, each in actions.items() if not np.isnan(close.prices[place[key]])
        }

    return tuple(
        replace(close, splits=priced(close, close.splits), dividends=priced(close, close.dividends))
        for close in closes_in(filled, adjusted=adjusted)
        if not np.isnan(close.prices).all()
    )


def _first_conflict(ours: Vector, theirs: Vector, shares: Vector, *, alone: bool) -> int | None:
    """The first day whose two prices no adjustment explains.

    Adjusting scales all prices before an ex-date by one factor. So the gap between the two
    histories is constant between ex-dates, and on each it falls, or rises by a reverse split.
    """
    gap = np.log(ours) - np.log(theirs)
    slack = _rounding(ours) + _rounding(theirs) + SAME_PRICE
    if alone:
        return 0 if abs(gap[0]) > SAME_PRICE else None
    step, step_slack = np.diff(gap), slack[1:] + slack[:-1]
    level = np.abs(step) <= step_slack
    declared = np.abs(step + np.diff(np.log(shares))) <= step_slack
    payout = (step < 0) & ~((gap[:-1] > 0) & (gap[1:] < -slack[1:]))
    merged = np.exp(np.clip(step, 0, 30))
    reverse_split = (merged > 1.9) & (np.abs(merged / np.round(merged) - 1) < 0.02 + step_slack)
    rebased = np.abs(gap[:-1]) > slack[:-1]
    unexplained = ~(level | declared | (rebased & (payout | (reverse_split & (gap[:-1] < 0)))))
    if not unexplained.any():
        return None
    day = int(unexplained.argmax())
    return day if abs(gap[day + 1]) <= slack[day + 1] else day + 1


def _rounding(prices: Vector) -> Vector:
    """The relative error of prices that were written with as few decimals as these show."""
    for decimals in range(2, 9):
        if np.allclose(prices.round(decimals), prices, rtol=1e-12, atol=0):
            return 0.5 * 10.0**-decimals / prices
    return np.zeros_like(prices)


def _cumulative(splits: Splits, dates: pd.DatetimeIndex) -> dict[str, Vector]:
    """For each series with declared splits, the shares that one first share is on each date."""
    shares: dict[str, Vector] = {}
    for date, ratios in splits.items():
        start = dates.searchsorted(pd.Timestamp(date))
        for symbol, ratio in ratios.items():
            shares.setdefault(symbol, np.ones(len(dates)))[start:] *= ratio
    return shares
