"""Value at risk and expected shortfall by full revaluation, on fixed draws from a forecast."""

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.devices import backend_of
from sgdlm.model.tails.tails import FAR_TAIL
from sgdlm.risk.analytic import Losses
from sgdlm.risk.draws import FIRST_BATCHES, BasketDraws, draws_for
from sgdlm.risk.legs import Legs

# Batches of draws are added to the first while they disagree, within a limit on the work.
_MOST_WORK = 2**25
# The standard error that will do, and the shortfall over the value at risk that marks a steep tail.
_STANDARD_ERROR, _STEEP_SHORTFALL = 0.02, 2.0
# The value at risk is the mean over tail probabilities within this factor. Its parts vary far more
# from draw to draw, and take a wider band.
_BAND, _BAND_OF_PARTS = 1.15, 2.0
_SORTED = 6  # the tail mostly lies within the worst of this many parts of the draws


def draws_of(legs: Legs, curved: Matrix) -> BasketDraws:
    """`curved` has the directions that matter after the basket's own."""
    with backend_of(legs.device).guarded():
        return draws_for(legs, curved)


def simulate(legs: Legs, draws: BasketDraws, level: float) -> Losses:
    """Parts are by position."""
    with backend_of(legs.device).guarded():
        return _simulated(legs, draws, level)


def _simulated(legs: Legs, draws: BasketDraws, level: float) -> Losses:
    losses, weights, alone = [], [], []
    most = min(draws.checks[-1], _MOST_WORK // draws.work)
    for batch in range(max(most, FIRST_BATCHES)):
        losses.append(draws.losses(batch))
        weights.append(draws.points(batch).weights)
        alone.append(_shares(losses[-1], weights[-1], level) @ losses[-1])
        if len(alone) in draws.checks:
            (at, beyond), spread = np.abs(np.mean(alone, axis=0)), np.std(alone, axis=0, ddof=1)[0]
            at = max(at, np.median(np.abs(losses[0])))
            error = draws.steep_error if beyond > _STEEP_SHORTFALL * at else _STANDARD_ERROR
            if spread <= error * at * len(alone) ** 0.5:
                break
    every, weight = np.concatenate(losses), np.concatenate(weights)
    value_at_risk, shortfall = (_shares(every, weight, level) @ every).tolist()

    def parts() -> Matrix:
        found = np.zeros((2, len(legs.counted)))
        shares = _shares(every, weight, level, _BAND_OF_PARTS)
        # Each position's loss is regressed on the basket's, and read at the value at risk.
        gaps = np.where(shares[0] > 0, every - (middle := shares[0] @ every), 0)
        # Where options are lost in full, the draws differ only by rounding.
        if np.abs(gaps).max() > 1e-9 * abs(middle):
            shares[0] *= 1 + (value_at_risk - middle) * gaps / (shares[0] @ gaps**2 or 1)
        with backend_of(legs.device).guarded():
            for batch, own in enumerate(np.split(shares, len(losses), axis=1)):
                found -= draws.mean_profits(batch, own)
        return found

    return Losses("simulation", value_at_risk, shortfall, parts)


def _shares(losses: Vector, weights: Vector, level: float, band: float = _BAND) -> Matrix:
    """Each draw's share in the value at risk, and in the expected shortfall."""
    chance, total = 1 - level, weights.sum()
    order = np.argpartition(-losses, some := len(losses) // _SORTED)[:some]
    if weights[order].sum() < chance * band * total:
        order = np.arange(len(losses))
    order = order[np.argsort(-losses[order])]
    passed = np.append(0.0, weights[order].cumsum() / total)
    at = np.log(np.clip(passed, chance / band, chance * band))
    beyond = np.where(passed < FAR_TAIL * chance, 0.0, np.minimum(passed, chance))
    shares = np.zeros((2, len(losses)))
    shares[:, order] = np.diff([at / (at[-1] - at[0]), beyond / chance])
    return shares
