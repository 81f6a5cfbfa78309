"""Seeded books that no optimiser chose: long, short and hedged, drawn up afresh at each close."""

from collections.abc import Sequence

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.market import Move
from sgdlm.research.scoring import FEWEST_MOVES

KINDS = ("long", "short", "hedged")
EACH = 4
"""The books of each kind. The short ones are the long ones, sold."""
# The series on one side of a book, and in the first long one, which has equal weights. They keep
# the work on a book the same among thousands of series.
_MOST_NAMES, _MOST_EQUAL = 20, 50
# A holiday or a short gap is held through at the last price, as a real book would hold it.
_LONGEST_STILL = 5


class RandomBooks:
    """Each ranks the `holdable` series at random once, and holds the first that trade at a close.

    So a book changes only as series come and go, and never by what happens later. A day is a place
    in `moves`, and stands for the close at which that move ends.
    """

    def __init__(self, moves: Sequence[Move], holdable: Mask) -> None:
        self._moves, self._size, random = moves, len(holdable), np.random.default_rng(1)
        self._rankings = [random.permutation(np.flatnonzero(holdable)) for _ in range(EACH)]
        self._sizes = np.zeros((EACH, self._size))
        self._sizes[:, holdable] = random.gamma(4, size=(EACH, holdable.sum()))
        self._held: dict[int, tuple[Indices, Matrix]] = {}
        changes, still = np.zeros((2, self._size))
        before = None
        for day, move in enumerate(moves[:-1]):
            changed = np.abs(move.log_returns) > 0
            changes, still = changes + changed, np.where(changed, 0, still + 1)
            trading = holdable & (changes >= FEWEST_MOVES) & (still < _LONGEST_STILL)
            if trading.sum() > 1:
                is_same = before is not None and np.array_equal(trading, before)
                self._held[day] = self._held[day - 1] if is_same else self._drawn(trading)
            before = trading

    def _drawn(self, trading: Mask) -> tuple[Indices, Matrix]:
        """The series that any book holds, and the weights on those by kind and book."""
        count = min(trading.sum() // 2, _MOST_NAMES)
        long, hedged = np.zeros((2, EACH, self._size))
        for book, ranking in enumerate(self._rankings):
            ranked = ranking[trading[ranking]]
            first, last = ranked[:count], ranked[-count:]
            hedged[book, first], hedged[book, last] = 1 / count, -1 / count
            if book:
                long[book, first] = self._sizes[book, first]
            else:
                long[book, ranked[:_MOST_EQUAL]] = 1.0
        long /= long.sum(axis=1, keepdims=True)
        weights = np.array([long, -long, hedged])
        places = np.flatnonzero(weights.any(axis=(0, 1)))
        return places, weights[..., places]

    @property
    def days(self) -> list[int]:
        """Those on which two series or more could be bought, and which another close follows."""
        return list(self._held)

    def weights(self, day: int) -> list[Vector]:
        """Of each book in turn, on all the series."""
        places, weights = self._held[day]
        whole = np.zeros((len(KINDS) * EACH, self._size))
        whole[:, places] = weights.reshape(len(whole), -1)
        return list(whole)

    def gains(self, day: int, horizon: int) -> Matrix:
        """By kind and book, the simple return of what was bought on `day` and then left alone."""
        places, weights = self._held[day]
        later = self._moves[day + 1 : day + 1 + horizon]
        return np.asarray(weights @ (np.prod([move.growth[places] for move in later], axis=0) - 1))
