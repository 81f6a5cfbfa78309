"""Joining a newer download to the stored closes, when its adjusted history has been rebased."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import ChoiceError, InputError
from sgdlm.market.adjustments import SAME_PRICE, Overlap, Rebasing
from sgdlm.market.close import Close, closes_in
from sgdlm.wording import counted, listed

Splits = Mapping[dt.date, Mapping[str, float]]

Conflicts = Literal["refuse", "replace", "keep"]

LATE_CLOSES = 5
"""The latest stored closes, whose missing prices an upload may supply without a backfill."""


class ConflictError(InputError):
    """An upload disagrees with the stored closes in a way that no adjustment explains."""


class _OpenConflictError(ChoiceError, ConflictError):
    """One that an option of the upload would settle."""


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
    replacements: tuple[Close, ...] = ()
    """Like `fills`, with the prices that take the place of stored ones."""
    inserted: tuple[dt.date, ...] = ()
    """The days among `fills` that have no stored close yet."""

    def closes(self) -> Iterator[Close]:
        """The new days as closes, with the file's own splits and those that join it on."""
        # An adjusted file is free of splits within, but may be on another basis than its past.
        unsure = self.detached and self.adjusted is None and self.prices.attrs.get("adjusted")
        for row, close in enumerate(closes_in(self.prices, adjusted=self.adjusted)):
            close = replace(close, adjusted=False) if unsure and row == 0 else close
            if seam := self.splits.get(close.date):
                joint = {key: ratio * close.splits.get(key, 1) for key, ratio in seam.items()}
                close = replace(close, splits={**close.splits, **joint})
            yield close


def align_history(
    stored: pd.DataFrame,
    upload: pd.DataFrame,
    *,
    stored_splits: Splits | None = None,
    late: int = 0,
    backfill: bool = False,
    rates: Collection[str] = (),
    adjusted: bool | None = None,
    conflicts: Conflicts = "refuse",
    replace_last: int | None = None,
    extend: bool = False,
    newcomers: Collection[str] = (),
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
        conflicts: Where no adjustment explains a difference: `refuse` the upload, `replace` the
            stored price, or `keep` it. `replace` also takes missing prices and days.
        replace_last: How many of the latest stored closes `replace` may change. By default all.
        extend: Whether to take the days before the first of `stored`.
        newcomers: The symbols whose prices every stored close takes.

    Raises:
        ConflictError: The two tables disagree in a way that no adjustment explains.
    """
    if len(stored.index) == 0:
        return Alignment(upload, {}, (), adjusted=adjusted)
    new = upload.loc[upload.index > stored.index[-1]]
    old = upload.loc[upload.index <= stored.index[-1]].dropna(how="all")
    oldest = stored.index[-min(replace_last or len(stored), len(stored))]
    replaceable = (conflicts == "replace") & (old.index >= oldest)
    tolerant = backfill or conflicts != "refuse"
    inserted, left_out = _unknown_days(stored, old, replaceable, extend, tolerant)
    warnings = [
        f"The model has no close for {len(left_out)} of the upload's earlier days, from "
        f"{day:%Y-%m-%d} to {left_out[-1]:%Y-%m-%d}, so their prices were left out."
        for day in left_out[:1]
    ]
    replaceable, old = replaceable[~old.index.isin(left_out)], old.drop(left_out)
    takes = replaceable | old.index.isin(inserted) | old.index.isin(stored.index[::-1][:late])
    detached, stored = len(old) == len(inserted), stored.reindex(stored.index.union(inserted))
    if detached and len(inserted):
        warnings.append(
            "The upload shares no day with the stored closes, so its earlier prices were taken as "
            "they are. If they are adjusted differently, undo this and add a few shared days."
        )

    joint = _Joint(stored, old, stored_splits or {}, replaceable, conflicts, replace_last)
    for symbol in sorted(old.columns.intersection(stored.columns)):
        joint.add(symbol, takes | backfill | (symbol in newcomers), is_rate=symbol in rates)
    warnings += joint.warnings(has_new_days=len(new) > 0)

    def as_closes(prices: Matrix) -> tuple[Close, ...]:
        table = pd.DataFrame(prices, old.index, old.columns)
        table.attrs = upload.attrs
        return _fills(table, adjusted)

    return Alignment(
        new,
        {new.index[0].date(): joint.seam} if joint.seam and len(new) else {},
        tuple(warnings),
        as_closes(joint.fills),
        adjusted,
        detached,
        as_closes(joint.replacements),
        tuple(pd.DatetimeIndex(inserted).date),
    )


def _unknown_days(
    stored: pd.DataFrame, old: pd.DataFrame, replaceable: Mask, extend: bool, tolerant: bool
) -> tuple["pd.Index[Any]", "pd.Index[Any]"]:
    """Of the upload's past days that are not stored, those to insert and those to leave out."""
    is_unknown = ~old.index.isin(stored.index)
    unknown = old.index[is_unknown]
    earlier = unknown < stored.index[0]
    if len(unknown) and not tolerant:
        cause = (
            f"The upload has days that are not stored, yet come before the last close "
            f"({stored.index[-1]:%Y-%m-%d}): {len(unknown)} in all, from {unknown[0]:%Y-%m-%d}."
        )
        if earlier.all():
            raise _OpenConflictError(f"{cause} They can go before the first.", "backfill", ["true"])
        raise _OpenConflictError(cause, "conflicts", ["replace", "keep"])
    # A few series' days, such as a coin's weekends, are not those of the model's market.
    priced = old.loc[unknown].reindex(columns=stored.columns[stored.notna().any()]).notna()
    is_broad = 2 * priced.any().sum() >= priced.shape[1]
    taken = np.where(earlier, extend, replaceable[is_unknown]) & priced.any(axis=1) & is_broad
    return unknown[taken], unknown[~taken]


class _Joint:
    """What each series of an upload brings to the stored days that it repeats."""

    def __init__(
        self,
        stored: pd.DataFrame,
        old: pd.DataFrame,
        splits: Splits,
        replaceable: Mask,
        conflicts: Conflicts,
        replace_last: int | None,
    ) -> None:
        self._stored, self._old, self._rows = stored, old, stored.index.get_indexer(old.index)
        self._declared = _cumulative(splits, pd.DatetimeIndex(stored.index))
        self._replaceable, self._conflicts, self._is_routine = replaceable, conflicts, replace_last
        self.fills, self.replacements = np.full((2, *old.shape), np.nan)
        self.seam: dict[str, float] = {}
        self._rebased: list[str] = []
        self._unfilled: list[str] = []
        self._kept: dict[str, pd.Index[Any]] = {}

    def add(self, symbol: str, takes: Mask, *, is_rate: bool) -> None:
        column, prices = self._old.columns.get_loc(symbol), self._stored[symbol].to_numpy(float)
        ours, theirs = prices[self._rows], self._old[symbol].to_numpy(float)
        lacking, both = np.isnan(ours) & ~np.isnan(theirs), ~np.isnan(ours + theirs)
        if (lacking & ~takes).any():
            self._unfilled.append(symbol)
        filling = self.fills[:, column]
        filling[lacking & takes] = theirs[lacking & takes]
        ours, theirs = ours[both], theirs[both]
        if (same := np.isclose(ours, theirs, rtol=SAME_PRICE, atol=0)).all():
            return
        every = self._declared.get(symbol, np.ones(len(prices)))
        shares, dates = every[self._rows], self._old.index[both]
        overlap = None if is_rate else Overlap(ours, theirs, shares[both])
        if self._conflicts == "refuse":
            day = overlap.first_conflict(alone=len(self._old) == 1) if overlap else same.argmin()
            if day is not None:
                raise _OpenConflictError(
                    f"{symbol} on {dates[day]:%Y-%m-%d} is {theirs[day]:.8g} in the upload and "
                    f"{ours[day]:.8g} in the stored closes, and the days around it show no split "
                    "or dividend adjustment.",
                    "conflicts",
                    ["replace", "keep"],
                )
        else:
            first = self._rows[both][0]
            basis, revised, related = (
                overlap.rebasing(prices[first - 1] if first else np.nan)
                if overlap
                else Rebasing(np.ones(len(ours)), ~same)
            )
            # Unwatched, a symbol that has gone to another company must not overwrite the old one.
            taken = revised & self._replaceable[both] & (related or not self._is_routine)
            ours[taken] = (theirs * basis)[taken]
            self.replacements[np.flatnonzero(both)[taken], column] = ours[taken]
            if (kept := revised & ~taken).any():
                theirs[kept], self._kept[symbol] = (ours / basis)[kept], dates[kept]
            if (basis == 1).all():
                return
        self._rebased.append(symbol)
        # A filled price keeps the upload's return from the shared close before it.
        anchors = np.maximum(np.cumsum(both) - 1, 0)
        filling *= (ours / theirs * shares[both])[anchors] / shares
        # A split declared after the last shared close has already moved the stored basis.
        ratio = float(ours[-1] / theirs[-1] * shares[both][-1] / every[-1])
        if abs(ours[-1] / theirs[-1] - 1) > SAME_PRICE and abs(ratio - 1) > SAME_PRICE:
            self.seam[symbol] = ratio

    def warnings(self, *, has_new_days: bool) -> Iterator[str]:
        if self._rebased:
            yield (
                f"The upload's earlier prices are adjusted differently for {listed(self._rebased)}."
                " The stored closes are kept, and new days continue from them with the upload's "
                "returns."
            )
        if self.seam and not has_new_days:
            yield (
                f"The upload has no new day to carry {listed(self.seam)} onto its basis. Push it "
                "again once it has one, or declare the split or dividend with the next close."
            )
        if self._kept:
            prices = counted(sum(map(len, self._kept.values())), "stored price")
            last = max(dates[-1] for dates in self._kept.values())
            yield (
                f"Kept {prices} of {listed(self._kept)} that the upload gives otherwise, the last "
                f"on {last:%Y-%m-%d}."
            )
        if self._unfilled:
            yield (
                f"The upload has past prices of {listed(self._unfilled)} that are missing from the "
                "stored closes. They were not taken: a backfill fills in earlier prices."
            )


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


def _cumulative(splits: Splits, dates: pd.DatetimeIndex) -> dict[str, Vector]:
    """For each series with declared splits, the shares that one first share is on each date."""
    shares: dict[str, Vector] = {}
    for date, ratios in splits.items():
        start = dates.searchsorted(pd.Timestamp(date))
        for symbol, ratio in ratios.items():
            shares.setdefault(symbol, np.ones(len(dates)))[start:] *= ratio
    return shares
