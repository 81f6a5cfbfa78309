"""Finishing a source's adjustment of its closes for the splits that it lists.

Yahoo may leave all earlier closes as they were, adjust only the last few of them, or adjust them
twice. Each leaves a step of the split's own ratio, so only such a step is taken out.
"""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Vector

_BEFORE = 20  # closes before a split, among which its step is looked for
_AROUND = 60  # closes on each side, which give the usual size of a move
_LEAST_VOLATILITY = 0.01
_PLAIN_TO_SEE = 0.2  # a log ratio that an ordinary day's move cannot mimic


class ListedSplit(NamedTuple):
    symbol: str
    before: dt.date
    date: dt.date
    """The two closes between which a step of this ratio may lie."""
    ratio: float


class Mended(NamedTuple):
    closes: "pd.Series[float]"
    splits: list[ListedSplit]
    notes: list[str]


def mended(symbol: str, closes: "pd.Series[float]", ratios: "pd.Series[float]") -> Mended:
    """The closes as if the source had adjusted them once for each split. Both are by date."""
    priced = closes[(closes > 0) & np.isfinite(closes)]
    days, moves = list(priced.index), np.diff(np.log(priced.to_numpy(float)), prepend=np.nan)
    closes, splits, notes = closes.copy(), list[ListedSplit](), list[str]()
    stated = ratios[(ratios > 0) & (ratios != 1) & np.isfinite(ratios)]
    for date, ratio in zip(stated.index, stated.tolist(), strict=True):
        # While trading is suspended for the split, the last price is missing or repeated.
        later = np.flatnonzero((priced.index >= date) & (moves != 0))
        if not len(later) or not (at := int(later[0])):
            continue
        size, named = float(np.log(ratio)), f"the split of {symbol} on {date}, of {ratio:g} for 1"
        steps = _steps(moves, at, size)
        for place in np.flatnonzero(steps):
            closes[closes.index < days[place]] /= ratio ** float(steps[place])
        moves += steps * size
        if steps.any():
            notes.append(f"Adjusted for {named}, which the source's closes did not fit.")
        elif abs(size) > _PLAIN_TO_SEE and abs(moves[at] / size) > 0.5:
            notes.append(
                f"The close moved by {np.expm1(moves[at]):+.0%} at {named}. That is too unlike "
                "the split to be taken for it, so it counts in full. Check that close."
            )
        steps[at] = steps[at] or 1
        splits += [
            ListedSplit(symbol, days[place - 1], days[place], ratio ** float(steps[place]))
            for place in np.flatnonzero(steps)
        ]
    return Mended(closes, splits, notes)


def _steps(moves: Vector, at: int, size: float) -> Indices:
    """1 for each log move that is the split itself, -1 for one that is its reverse, or else 0."""
    others = np.abs(np.r_[moves[max(at - _AROUND, 1) : at], moves[at + 1 : at + _AROUND]])
    usual = 1.48 * float(np.median(others[others > 0])) if others.any() else 0
    volatility = max(usual, _LEAST_VOLATILITY)
    own, steps = np.zeros((2, len(moves)), np.int64)
    own[at] = 0.75 < -moves[at] / size < 1.5 and abs(moves[at]) > 4 * volatility
    # On another day, or the other way, it takes a closer match: a real loss must not be erased.
    if abs(size) > max(_PLAIN_TO_SEE, 8 * volatility):
        near = slice(max(at - _BEFORE, 1), at + 2)
        fits = np.abs(np.abs(moves[near]) - abs(size)) < min(3 * volatility, abs(size) / 8)
        steps[near] = -np.sign(moves[near] * size) * fits
    steps[at] = own[at] or steps[at]
    return np.asarray(steps if abs(steps.sum()) <= 1 else own)
