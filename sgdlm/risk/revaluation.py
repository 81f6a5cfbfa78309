"""The full revaluation of a basket in many states of the market, on the CPU or a GPU."""

import numpy as np

from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array
from sgdlm.risk.legs import LARGEST_LOG_RETURN, Legs


class Revaluation:
    """It takes and returns the device's arrays."""

    def __init__(self, legs: Legs, backend: Backend) -> None:
        self._library, self._basket = backend.library, legs.basket.on(backend)
        self._legs, later = legs, legs.levels
        if legs.derived:
            later = legs.derived.later(legs.levels)
            self._basket = self._basket.around(later)
        rates = np.flatnonzero(legs.returns.rates[legs.places])
        still = np.delete(np.arange(len(legs.levels)), legs.rows)
        self._size, self._values, self._left_out, self._moving, self._still, self._rates = (
            backend.to_device(
                (
                    len(legs.levels),
                    legs.values[:, None],
                    np.flatnonzero(~legs.counted),
                    (legs.rows, legs.levels[legs.rows]),
                    (still, later[still]),
                    rates,
                )
            )
        )

    def profits(self, moves: Array, noise: Array = None) -> Array:
        """Positions by states, from the arguments of `levels`."""
        profits: Array = self._basket.values(self.levels(moves, noise))
        profits -= self._values
        profits[self._left_out] = 0.0
        return profits

    def levels(self, moves: Array, noise: Array = None) -> Array:
        """The basket's, after these log returns or changes of the series that move it.

        One with contracts also takes the `noise` of its derived levels.
        """
        (rows, before), (still, unmoved), rates = self._moving, self._still, self._rates
        after = moves.clip(-LARGEST_LOG_RETURN, LARGEST_LOG_RETURN)
        self._library.exp(after, out=after)
        after *= before
        after[rates] = before[rates] + moves[rates]
        levels = self._library.empty((self._size, moves.shape[1]))
        levels[still], levels[rows] = unmoved, after
        if self._legs.derived:
            self._legs.derived.apply(levels, self._legs.levels, noise)
        return levels
