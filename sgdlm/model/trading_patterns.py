"""What is usual for each series: how often its market opens, and how coarsely its price moves."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.model.averages import young_gain
from sgdlm.versions import Record


class PatternParameters(Record):
    open_half_life: float = 173.0
    least_open_share: float = 1e-3
    move_half_life: float = 20.0  # in moves
    # A price is coarse if its moves are this small, or nearly all of one size. Normal moves have
    # an evenness, (E|x|)²/Ex², of 0.64.
    calm_move: float = 0.002
    evenness: float = 0.75
    fewest_moves: int = 5
    chance: float = 1e-3  # below which a run of unchanged closes is a freeze, or a day a holiday
    least_unchanged_share: float = 0.05
    constant_after: int = 20  # unchanged closes, of a price that has never moved
    constant_scale: float = 1e-4  # of such a price's volatility, relative to the prior's
    # Clipping would hide rare moves, so a price that is unchanged on a share s of days keeps at
    # least s to this power of its long-run variance.
    rarity_power: float = 4.0
    twin_after: int = 20  # identical moves in a row, of series that have differed or are coarse


@dataclass
class TradingPatterns:
    parameters: PatternParameters
    days: Indices  # on which it had a close, or its market was shut
    open_share: Vector  # of those days
    closes: Indices
    moves: Indices
    move_size: Vector  # the mean of the absolute moves, and of their squares
    move_square: Vector
    last_move: Vector
    unchanged_share: Vector  # as it was at the last move
    coarse: Mask  # whether an unchanged close is a move too small to show

    @classmethod
    def start(cls, p: PatternParameters, size: int) -> "TradingPatterns":
        days, closes, moves = np.zeros((3, size), np.int64)
        sizes, squares, last, share = np.zeros((4, size))
        coarse = np.zeros(size, bool)
        return cls(p, days, np.ones(size), closes, moves, sizes, squares, last, share, coarse)

    def is_holiday(self, zero: Mask) -> bool:
        """Whether it is unlikely that all these prices stayed as they were by chance."""
        p = self.parameters
        shares = np.maximum(self.unchanged_share, p.least_unchanged_share)
        return bool(np.where(zero & (self.moves > 0), shares, 1.0).prod() < p.chance)

    def observe(
        self, returns: Vector, given: Mask, moved: Mask, shut: Mask, run: Indices, declared: Mask
    ) -> None:
        """`run` counts the unchanged closes before this one, and `declared` is known as coarse."""
        p = self.parameters
        self.days, self.closes = self.days + (given | shut), self.closes + given
        weight = (given | shut) * young_gain(self.days, p.open_half_life)
        self.open_share = self.open_share + weight * (given - self.open_share)

        # A freeze is one event, which must not excuse the next.
        run = np.where(self.moves > 0, np.minimum(run, self.patience(1)), run)
        self.moves = self.moves + moved
        weight = moved * young_gain(self.moves, p.move_half_life)
        self.last_move = np.where(moved, returns, self.last_move)
        self.move_size = self.move_size + weight * (abs(self.last_move) - self.move_size)
        self.move_square = self.move_square + weight * (self.last_move**2 - self.move_square)
        usual_run = 1 / (1 - self.unchanged_share)
        self.unchanged_share = 1 - 1 / (usual_run + weight * (run + 1 - usual_run))

        even = (self.moves >= p.fewest_moves) & (self.move_size**2 > p.evenness * self.move_square)
        self.coarse = declared | even | ((self.moves > 0) & (self.move_square < p.calm_move**2))

    def patience(self, least: int, most_share: float = 1.0) -> Vector:
        """The run of unchanged closes at which a price counts as frozen.

        Only a coarse price is excused more than `most_share` of them. Any other that seldom moves
        is not calm, but untraded.
        """
        p = self.parameters
        most = np.where(self.coarse, 1.0, most_share)
        share = np.clip(self.unchanged_share, p.least_unchanged_share, most)
        return np.asarray(np.maximum(np.ceil(np.log(p.chance) / np.log(share)), least))
