"""How volatilities and levels may move over a horizon, relative to the one-day forecast."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import zeta

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import KEYS, Array, Draws
from sgdlm.model.predictive.parameters import HorizonParameters
from sgdlm.model.predictive.structure import Structure

# The variance of log V from drift, up to which all days may count alike in it. That moves quantiles
# by under 3%, and the default stays below it at every horizon.
_SMALL_DRIFT = 0.1


class Discounting(NamedTuple):
    volatility: float  # β
    level: float  # δφ
    parents: float  # δγ


class VolatilityPaths:
    """A variance is today's, times a shared path, times a path of its own. Each has mean 1.

    The paper's step λ ← λη/β gives log λ a variance of ψ′(βn/2) − ψ′(n/2) a day, at the steady
    n = 1/(1 − β). The two paths share that. The shared one starts from an inverse gamma and
    has daily shocks, which together make the first day's return exactly Student-t.
    """

    def __init__(
        self,
        p: HorizonParameters,
        discounting: Discounting,
        structure: Structure,
        horizon: int,
        draws: int,
        random: np.random.Generator,
    ) -> None:
        legs, (drift, lasting_dof) = (
            min(horizon, p.most_legs),
            _persistence(p, discounting, structure),
        )
        step = p.shared_drift * drift
        day = np.arange(horizon)
        leg = day * legs // horizon
        repeats = _repeats(discounting, horizon)
        self.days, self._repeats = np.bincount(leg), np.bincount(leg, repeats)
        self.middles = np.bincount(leg, day) / self.days
        self._own_steps = (drift - step) * np.diff(self.middles, prepend=0)
        self._keys = random.integers(KEYS, size=legs).tolist()

        shared = (lasting_dof - 2) / random.chisquare(lasting_dof, draws)
        self._noise, self._level = np.zeros((2, legs, draws), np.float32)
        for today in day:
            shocks = _daily_shocks(structure.dof, lasting_dof, draws, random)
            self._noise[leg[today]] += shared * shocks
            self._level[leg[today]] += shared * repeats[today]
            shared *= random.lognormal(-step / 2, np.sqrt(step), draws)

    def expected(self, level_share: Vector) -> Matrix:
        """Each leg's expected part of each row's variance over the horizon: legs × rows."""
        parts = self.days[:, None] + self._repeats[:, None] * level_share
        return np.asarray(parts / parts.sum(axis=0))

    def drawn(self, level_share: Vector, draws: Draws, backend: Backend) -> Iterator[Array]:
        """The same parts as they turn out, leg after leg: float32 rows × draws on the device."""
        chosen = slice(draws.first, draws.first + draws.size)
        total = self.days.sum() + self._repeats.sum() * level_share
        weights = ((weight / total).astype(np.float32)[:, None] for weight in (1, level_share))
        noise_weight, level_weight, noise, level = backend.to_device(
            (*weights, self._noise[:, chosen], self._level[:, chosen])
        )
        own_log = backend.library.zeros((len(level_share), 1), np.float32)
        for leg, (key, step) in enumerate(zip(self._keys, self._own_steps.tolist(), strict=True)):
            if step:
                moves = backend.normals(len(level_share), draws._replace(key=key))
                own_log = moves * step**0.5 + own_log
                own_log -= step / 2
            part = noise_weight * noise[leg]
            part += level_weight * level[leg]
            part *= backend.exp(own_log)
            yield part


def summed_dof(
    p: HorizonParameters, discounting: Discounting, structure: Structure, horizon: int
) -> float:
    """Of the Student-t that is closest to the simulated sum of `horizon` days.

    The variance of log V is close to 2/(ν − 1) for an inverse gamma V. A day's own shock averages
    out over the days, while the uncertainty of the level lasts, and its drift adds to it.
    """
    dof = structure.dof
    if horizon == 1:
        return dof
    drift, lasting_dof = _persistence(p, discounting, structure)
    lasting = 2 / (lasting_dof - 1)
    daily = np.log1p(np.expm1(2 / (dof - 1) - lasting) / horizon)
    if (drifted := drift * (horizon - 1) / 3) > _SMALL_DRIFT:
        # A step reaches only the later days' part of the variance, and the lognormal that the
        # steps make has thinner tails than an inverse gamma of the same spread.
        parts = 1 + structure.level_share.mean() * _repeats(discounting, horizon)
        drifted = np.log1p(drift * ((1 - parts.cumsum() / parts.sum()) ** 2).sum())
    return max(1 + 2 / float(lasting + daily + drifted), min(dof, p.least_dof))


def _repeats(discounting: Discounting, horizon: int) -> Vector:
    """An unknown level repeats every day, and so does each later change of it, of W = (1 − δ)R."""
    repeats = (1 - discounting.level) * (horizon - np.arange(horizon)) ** 2
    repeats[0] = horizon * (horizon - 1)
    return np.asarray(repeats)


def _persistence(
    p: HorizonParameters, discounting: Discounting, structure: Structure
) -> tuple[float, float]:
    """The daily variance of a log variance's drift, and the degrees of freedom of its start."""
    beta = discounting.volatility
    steady = 1 / (1 - beta)
    drift = float(zeta(2, beta * steady / 2) - zeta(2, steady / 2))
    return drift, max(structure.lasting_dof or beta * steady, structure.dof, p.least_dof)


def _daily_shocks(
    dof: float, lasting_dof: float, draws: int, random: np.random.Generator
) -> Vector | float:
    """A gamma of shape a times a Beta(b, a − b) is a gamma of shape b."""
    if lasting_dof - dof < 1e-3:
        return 1.0
    return (dof - 2) / (lasting_dof - 2) / random.beta(dof / 2, (lasting_dof - dof) / 2, draws)
