"""Mixtures of normal distributions: gathering simulated states into a few, and their quantiles."""

import math

from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Array

_MOST_STEPS = 200
_CLOSE = 1e-6  # a step of Newton's method that leaves an error of about its square
_NEGLIGIBLE = 9.0  # deviations, beyond which a component is taken as wholly below a value


@fused
def gather(
    chances: Array,
    levels: Array,
    factors: Array,
    means: Array,
    squares: Array,
    places: Array,
    bins: Array,
    out: Array,
) -> None:
    """Add each state to the bin that its place has in the table `bins`.

    `means`, `squares` and `places` are rows by states. `out` is rows by bins by the sums of 1,
    those means and squares, the levels and their squares, and each of the `factors`.
    """
    for row in range(len(means)):
        for state in range(len(chances)):
            place = min(max(int(places[row, state]), 0), len(bins) - 1)
            to, chance, level = bins[place], chances[state], levels[state]
            out[row, to, 0] += chance
            out[row, to, 1] += chance * means[row, state]
            out[row, to, 2] += chance * squares[row, state]
            out[row, to, 3] += chance * level
            out[row, to, 4] += chance * level * level
            for factor in range(len(factors)):
                out[row, to, 5 + factor] += chance * factors[factor, state]


@fused
def quantiles(
    weights: Array, means: Array, deviations: Array, levels: Array, normal: Array, out: Array
) -> None:
    """`out` is levels by mixtures. `normal` has the standard normal's quantiles at those levels."""
    for i in range(len(levels)):
        sign, tail = (-1.0, 1 - levels[i]) if levels[i] > 0.5 else (1.0, levels[i])
        for row in range(len(weights)):
            terms = weights[row], means[row], deviations[row]
            out[i, row] = sign * _lower(*terms, sign, tail, sign * normal[i])


def _lower(
    weights: Array, means: Array, deviations: Array, sign: float, tail: float, normal: float
) -> float:
    """Newton's method works on the log of the tail, within the components' own quantiles."""
    low, high = math.inf, -math.inf
    for k in range(len(weights)):
        own = sign * means[k] + normal * deviations[k]
        low, high = min(low, own), max(high, own)
    value = min(max(normal * (0.8 + normal * normal / 16), low), high)
    for _ in range(_MOST_STEPS):
        below = height = 0.0
        for k in range(len(weights)):
            z = (value - sign * means[k]) / deviations[k]
            if z > _NEGLIGIBLE:
                below += weights[k]
            elif weights[k] > 0 and z > normal - _NEGLIGIBLE:
                below += weights[k] * math.erfc(-z / math.sqrt(2)) / 2
                height += weights[k] * math.exp(-z * z / 2) / deviations[k]
        step = math.log(tail / below) * below / height * math.sqrt(2 * math.pi)
        if abs(step) < _CLOSE:
            value += step
            break
        low, high = (low, value) if below > tail else (value, high)
        value = value + step if low <= value + step <= high else (low + high) / 2
    return value
