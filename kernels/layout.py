"""How the regressions and the blocks' matrices lie in memory. Both devices share this layout."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

# A NumPy array on the CPU, a CuPy array on a GPU.
Array = Any
Rows = tuple[Array, ...]

# Values of `Regressions.stage`.
WARM_UP, CORE, OUTGOING, FIXED = 0, 1, 2, 3

# Entry [j, k] of a matrix of rules says whether k may be a parent of j.
FORBIDDEN, FREE, REQUIRED = -1, 0, 1


class Block(NamedTuple):
    number: int
    members: Array  # its series, in ascending order
    rows: Any  # what selects them: a slice, where they lie together
    entries: slice  # of a packed matrix


class BlockLayout:
    """Series in blocks of any sizes. It stays on the host, and is never changed.

    An array with a row for each series keeps the model's order. A block-diagonal matrix is packed:
    each block's square follows the last with no padding, and that of one block is a plain matrix.
    """

    def __init__(self, labels: Array) -> None:
        """Series with the same label share a block."""
        _, self.numbers, self.sizes = np.unique(labels, return_inverse=True, return_counts=True)
        self.order = np.argsort(self.numbers, kind="stable")
        self.starts = np.append(0, self.sizes.cumsum())  # of each block in that order
        self.corners = np.append(0, (self.sizes**2).cumsum())  # and in a packed matrix
        self.places = np.empty_like(self.order)  # of each series in its block
        self.places[self.order] = np.arange(len(labels)) - self.starts[self.numbers[self.order]]
        self.series, self.count, self.largest = len(labels), len(self.sizes), int(self.sizes.max())
        self.shape = (self.series,) * 2 if self.count == 1 else (int(self.corners[-1]),)

    @staticmethod
    @cache
    def single(series: int) -> "BlockLayout":
        return BlockLayout(np.zeros(series, np.int64))

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        blocks, corners = [], self.corners.tolist()
        for number, members in enumerate(np.split(self.order, self.starts[1:-1])):
            run = slice(int(members[0]), int(members[-1]) + 1)
            rows = run if run.stop - run.start == len(members) else members
            blocks.append(Block(number, members, rows, slice(*corners[number : number + 2])))
        return tuple(blocks)

    def only(self, block: Block) -> "BlockLayout":
        """For kernels of the CPU that are to leave the other blocks alone."""
        part = object.__new__(BlockLayout)
        vars(part).update(vars(self), blocks=(block,))
        return part

    def square(self, packed: Array, block: Block) -> Array:
        """A view of one block of a packed matrix."""
        if packed.ndim == 2:
            return packed
        return packed[block.entries].reshape(-1, len(block.members))

    def packed(self, squares: Sequence[Array]) -> Array:
        return np.concatenate(squares, axis=None).reshape(self.shape)

    def cells(self, rows: Array, columns: Array) -> Array:
        """Where the entries of pairs of series that share a block lie in a packed matrix."""
        own = self.numbers[rows]
        return self.corners[own] + self.places[rows] * self.sizes[own] + self.places[columns]

    @cached_property
    def diagonal_cells(self) -> Array:
        return self.cells(np.arange(self.series), np.arange(self.series))

    def diagonal(self, entries: Array) -> Array:
        """A packed matrix."""
        matrix = np.zeros(self.shape)
        matrix.flat[self.diagonal_cells] = entries
        return matrix


class Regressions(NamedTuple):
    """One normal-gamma distribution a series, changed in place from prior to posterior and on.

    Series j's coefficients are its E predictors and then its `count[j]` parents, with no holes.
    Whatever lies beyond them is finite and means nothing. Its parents are in its own block.
    """

    mean: Array  # a or m: float64 (series, E + capacity)
    scale: Array  # R or C: float64 (series, E + capacity, E + capacity)
    dof: Array  # r or n: float64 (series,)
    variance: Array  # s: float64 (series,)
    count: Array  # int32 (series,)
    parents: Array  # int32 (series, capacity)
    stage: Array  # int32 (series, capacity)
    age: Array  # days spent in the stage: int32 (series, capacity)

    @property
    def predictors(self) -> int:
        return int(self.mean.shape[1] - self.parents.shape[1])


def used_slots(count: Array, width: int) -> Array:
    """On the host: which of each row's `width` entries are its first `count`."""
    return np.arange(width) < count[:, None]


def in_use(state: Regressions) -> Regressions:
    """On the host: masks of the entries that hold something."""
    used = used_slots(state.predictors + state.count, state.mean.shape[1])
    slots, everyone = used[:, state.predictors :], np.ones(len(used), bool)
    pairs = used[:, :, None] & used[:, None]
    return Regressions(used, pairs, everyone, everyone, everyone, slots, slots, slots)


class Priors(NamedTuple):
    """A copy of what the host reads of the regressions. Slots that are not in use hold 0."""

    count: Array
    parents: Array
    coefficients: Array  # of the parents
    standard_errors: Array  # float32
    stages: Array  # int8
    effects: Array  # the coefficients of the predictors, of which the first is the level
    level_scale: Array  # R of the level
    dof: Array
    variance: Array


class Inverse(NamedTuple):
    """Of I − Γ."""

    matrix: Array  # packed
    signs: Array  # of each block's determinant, or 0 where it is singular
    log_determinants: Array


class Selection(NamedTuple):
    """The settings of parent selection."""

    core: int
    warm_up: int  # the most parents on trial at once
    days: int  # of warm-up, and of phase-out
    trial_variance: float  # the prior variance of a new coefficient
    fixed_variance: float  # and of a required parent's
    relative: bool  # whether those two are in units of s[j] / var(parent)


class Discounts(NamedTuple):
    volatility: Array  # β: float64 (series,), as are the next two
    predictors: Array  # δφ
    parents: Array  # δγ
    phase_out_days: int  # Δt
    wind_up_limit: float  # of what one coefficient's variance explains, in its series' variances


class Draws(NamedTuple):
    """A run of consecutive draws. Their random numbers depend on the key and their numbers."""

    key: int  # below KEYS
    first: int
    size: int

    def chunks(self, most: int) -> list["Draws"]:
        step, stop = max(most, 1), self.first + self.size
        return [Draws(self.key, at, min(step, stop - at)) for at in range(self.first, stop, step)]


class Factored(NamedTuple):
    """`Regressions` ready to be drawn from: root is lower triangular, and scale = root·root′."""

    mean: Array
    root: Array
    count: Array
    parents: Array

    @property
    def predictors(self) -> int:
        return int(self.mean.shape[1] - self.parents.shape[1])


# Each stream gives a draw four variates, and the settings allow fewer than 256 coefficients.
STREAMS_A_SERIES = 64
KEYS = 2**62
