"""The Student-t distribution, scaled to unit variance."""

import math

from scipy.special import poch, stdtrit


def quantile(level: float, dof: float) -> float:
    """The value that is not exceeded with probability `level`."""
    return float(stdtrit(dof, level)) * math.sqrt(1 - 2 / dof)


def shortfall(level: float, dof: float) -> float:
    """The mean of the values beyond that quantile."""
    edge = float(stdtrit(dof, level))
    height = float(poch(dof / 2, 0.5)) / math.sqrt(math.pi * dof)
    density = height * math.exp(-math.log1p(edge**2 / dof) * (dof + 1) / 2)
    return density * (dof + edge**2) / (dof - 1) / (1 - level) * math.sqrt(1 - 2 / dof)
