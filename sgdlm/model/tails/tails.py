"""What quantiles, scores and risk figures ask of a forecast's tails.

Values are in standard deviations from the mean.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from numpy.typing import ArrayLike

from sgdlm.arrays import Indices, Matrix, Vector

FAR_TAIL = 1e-3
"""Under heavy tails a price has no mean, so a short position would have no expected shortfall.
Within this last share of a tail, losses are kept from running away."""


class LowerTail(NamedTuple):
    points: Vector
    """Its edge, and then values beyond it."""
    weights: Vector
    """Of those beyond, for a mean over the tail."""
    far: float
    """Where its last `FAR_TAIL` begins."""
    shortfall: float
    """The size of its mean."""


class Given(NamedTuple):
    """What a sum's value tells of its terms, beyond their regressions on it. A row is a value."""

    surprises: Matrix
    """The terms' means move by these times their `leanings`."""
    variances: Vector
    """The factor on the variances that the regressions leave."""
    jumps: Vector
    """Those variances also grow by this times the terms' `jumpiness`."""


class TermShapes(NamedTuple):
    """The last axis of each array is the series."""

    leanings: Matrix
    jumpiness: Vector
    jump_share: float
    """Of the sum's variance."""


class Margin(ABC):
    """The distribution of one weighted sum of the returns."""

    @abstractmethod
    def lower_tail(self, level: float) -> LowerTail:
        """The share 1 − `level` of lowest values."""

    @abstractmethod
    def given(self, values: Vector) -> Given: ...

    def terms(self, betas: Vector) -> TermShapes | None:
        """From the series' regressions on the sum. None if those tell all."""
        return None


class Margins(ABC):
    """The distribution of each series by itself."""

    @abstractmethod
    def quantiles(self, levels: ArrayLike) -> Matrix:
        """A row for each level, and a column for each series or one for them all."""

    @abstractmethod
    def levels(self, values: Vector) -> Vector:
        """The probability that each series does not exceed its value."""


class Tails(ABC):
    @abstractmethod
    def of_each(self, deviations: Vector) -> Margins:
        """`deviations` are the series' volatilities."""

    @abstractmethod
    def of_sum(self, weights: Vector, deviation: float) -> Margin:
        """`deviation` is the sum's volatility."""

    @abstractmethod
    def among(self, rows: Indices) -> "Tails":
        """Of some of the series."""

    @abstractmethod
    def knowing(self, rows: Indices, explained: Matrix) -> "Tails":
        """Of what is left once some series are known, which explain the covariance EE′."""
