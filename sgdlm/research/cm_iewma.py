"""Combined multiple iterated EWMAs (Johansson, Ogut, Pelger, Schmelzer and Boyd, 2023).

Each expert k forecasts a covariance whose inverse is LₖLₖ′, with Lₖ lower triangular. The forecast
has the factor L = Σ wₖLₖ, with the weights that gave the latest days the highest likelihood.
"""

from collections import deque

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.market import Move
from sgdlm.research.scoring import FEWEST_MOVES, Moments, per_period

HALF_LIVES = ((10, 21), (21, 63), (63, 125), (125, 250), (250, 500))
"""Of each expert's volatilities and correlations, in days."""
_CLIP = 4.2
_LOOK_BACK = 10
# Shares added to the diagonal. The fastest expert rests on too few days to do without.
_FIRST_RIDGE, _RIDGE = 0.05, 1e-6


class IteratedEwma:
    """EWMA volatilities, and EWMA correlations of the returns that they standardise."""

    def __init__(self, size: int, half_lives: tuple[float, float], ridge: float) -> None:
        self._decays, self._ridge = 0.5 ** (1 / np.array(half_lives)), ridge
        self._squares, self._weights = np.zeros((2, size))
        self._products = np.zeros((size, size))

    def update(self, returns: Vector) -> None:
        """A series with no return keeps its volatility, and adds nothing to its correlations."""
        seen, (fast, slow) = ~np.isnan(returns), self._decays
        self._squares[seen] = fast * self._squares[seen] + returns[seen] ** 2
        self._weights[seen] = fast * self._weights[seen] + 1
        standard = np.clip(np.where(seen, returns, 0.0) / self._volatility(), -_CLIP, _CLIP)
        self._products *= slow
        self._products += np.outer(standard, standard)

    def covariance(self, places: Indices) -> Matrix:
        products = self._products[np.ix_(places, places)]
        volatility = self._volatility()[places]
        scale = volatility / np.sqrt(np.maximum(products.diagonal(), 1e-300))
        covariance = products * scale * scale[:, None]
        np.fill_diagonal(covariance, (1 + self._ridge) * volatility**2)
        return np.asarray(covariance)

    def _volatility(self) -> Vector:
        return np.sqrt(np.maximum(self._squares / np.maximum(self._weights, 1), 1e-24))


class CmIewma:
    def __init__(self, size: int) -> None:
        self._experts = [
            IteratedEwma(size, pair, _RIDGE if rank else _FIRST_RIDGE)
            for rank, pair in enumerate(HALF_LIVES)
        ]
        self._moves = np.zeros(size)
        # For each recent day, series by experts: the factors' diagonals, and the whitened returns.
        self._days: deque[tuple[Matrix, Matrix]] = deque(maxlen=_LOOK_BACK)
        self._latest: tuple[bytes, Matrix] | None = None

    def predict(self, places: Indices) -> Moments:
        order = np.sort(places)
        factor = np.tensordot(self.weights(), self._factors(order), 1)
        inverse = lapack.dtrtri(factor, lower=True)[0][:, np.searchsorted(order, places)]
        return Moments.of(inverse.T @ inverse)

    def update(self, move: Move) -> None:
        returns = per_period(move)
        if len(known := np.flatnonzero(~np.isnan(returns) & (self._moves >= FEWEST_MOVES))):
            factors = self._factors(known)
            self._days.append((np.einsum("kii->ik", factors).copy(), (returns[known] @ factors).T))
        self._moves += np.abs(returns) > 0
        self._latest = None
        for expert in self._experts:
            expert.update(returns)

    def weights(self) -> Vector:
        """They maximise Σ log Lᵢᵢ − ½‖L′r‖² over the latest days, which is concave in them."""
        equal = np.full(len(self._experts), 1 / len(self._experts))
        if not self._days:
            return equal
        diagonals, whitened = (np.concatenate(each) for each in zip(*self._days, strict=True))
        gram = whitened.T @ whitened / len(whitened)
        # One expert may be far off, so each is measured in units of its own whitened returns.
        units = np.sqrt(np.maximum(gram.diagonal(), 1))
        gram, diagonals = gram / units / units[:, None], diagonals / units

        def loss(scaled: Vector) -> tuple[float, Vector]:
            mixed, pull = np.maximum(diagonals @ scaled, 1e-300), gram @ scaled
            slope = pull - (diagonals / mixed[:, None]).mean(axis=0)
            return scaled @ pull / 2 - np.log(mixed).mean(), slope

        found = minimize(
            loss,
            equal / (equal / units).sum(),
            jac=True,
            method="SLSQP",
            bounds=[(0, unit) for unit in units],
            constraints={
                "type": "eq",
                "fun": lambda x: (x / units).sum() - 1,
                "jac": lambda _: 1 / units,
            },
            options={"ftol": 1e-11},
        )
        weights = np.maximum(found.x / units, 0)
        return np.asarray(weights / weights.sum())

    def _factors(self, places: Indices) -> Matrix:
        """Experts by series by series. The day's update usually asks for what was just forecast."""
        if not self._latest or self._latest[0] != places.tobytes():
            factors = [_precision_factor(each.covariance(places)) for each in self._experts]
            self._latest = places.tobytes(), np.array(factors)
        return self._latest[1]


def _precision_factor(covariance: Matrix) -> Matrix:
    """With the series reversed, the inverse of a Cholesky factor is the precision's own."""
    root = lapack.dpotrf(covariance[::-1, ::-1], lower=False)[0]
    return np.asarray(lapack.dtrtri(root, lower=False)[0][::-1, ::-1])
