"""What quantiles, draws and risk figures all ask of a forecast's tails."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from sgdlm.arrays import Vector


class Tails(ABC):
    """Of √V·z, where z is normal, and V has a mean of 1 and is the same for all series.

    Each is hashable, so that what is worked out from it can be kept.
    """

    @abstractmethod
    def quantiles(self, levels: ArrayLike) -> Vector:
        """The values that are not exceeded with these probabilities."""

    @abstractmethod
    def variances(self, levels: Vector) -> Vector:
        """The quantiles of V, which turn uniform numbers into draws of it."""

    @abstractmethod
    def shortfall(self, level: float) -> float:
        """The mean of the values beyond a quantile."""

    @abstractmethod
    def variance_given(self, value: float) -> float:
        """The mean of V where √V·z has this value."""

    def quantile(self, level: float) -> float:
        return float(self.quantiles(level))
