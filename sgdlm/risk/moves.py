"""Stated moves, for scenarios and stress tests alike: their units, and what follows from them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.risk.returns import Returns
from sgdlm.units import BASIS_POINTS
from sgdlm.wording import listed

_WRITTEN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *(%|bps?|pp|points?)?", re.I)
# Series move as one, or nearly so, if a mix of them has less than this variance in their own units.
_TIED, _CLOSE = 1e-3, 0.05
# Moves contradict each other if they shift such a mix by more standard deviations than the first,
# and by more than the second as a share of their own size.
_UNLIKELY, _NOTABLE = 30.0, 0.1


def read_move(symbol: str, text: str, is_rate: bool) -> tuple[float, bool]:
    """A number, and whether it had a unit. If so, it is a simple return, or a rate's points."""
    match = _WRITTEN.fullmatch(text.strip().replace("−", "-"))
    unit = (match[2] or "").lower() if match else ""
    if not match or (unit.startswith("p") and not is_rate):
        example = "+100bp or +1%" if is_rate else "-10%"
        raise InputError(f"Cannot read {listed([text])} as a move of {symbol}. Write {example}.")
    percent = float(match[1]) / (BASIS_POINTS if unit.startswith("b") else 1)
    return percent / 100 if unit and not is_rate else percent, bool(unit)


class Regression(NamedTuple):
    """Of all series on some whose moves are known."""

    shifts: Vector
    loadings: Matrix
    """L, such that LL′ is the covariance that those moves explain."""
    clashing: Indices
    """The known series whose moves contradict each other."""
    is_tied: bool
    """Whether those move as one, so that nothing can be said to follow from them."""

    def check(self, symbols: Sequence[str], noun: str, *, needed: bool = True) -> list[str]:
        """Refuse moves that contradict each other if what follows is `needed`, or else warn."""
        names = listed([symbols[place] for place in self.clashing])
        clash = (
            f"The series {names} move {'' if self.is_tied else 'almost '}as one, so these {noun} "
        )
        if self.is_tied and needed:
            raise InputError(f"{clash}contradict each other. Leave one of them out.")
        rest = ", and what follows from them is unreliable" * needed
        return [f"{clash}contradict each other{rest}."] if names else []


def regress(returns: Returns, known: Indices, moves: Vector, means: Vector) -> Regression:
    """`moves` are log returns or changes, of which only the gaps to `means` are news."""
    scale = np.sqrt(np.maximum(returns.covariance.diagonal()[known], 1e-300))
    units = np.zeros((len(returns.mean), len(known)))
    units[known, np.arange(len(known))] = 1 / scale
    across = returns.covariance.times(units)
    variances, mixes = np.linalg.eigh(across[known] / scale[:, None])
    # A mix that never moves tells nothing of other series.
    whitening = mixes[:, variances > _TIED] / np.sqrt(variances[variances > _TIED])
    loadings, news = across @ whitening, (moves - means) / scale
    shifts = loadings @ (news @ whitening)
    # A leveraged fund's move may be given as a multiple of the log return, or of the simple one.
    simple = np.where(returns.rates[known], moves, np.expm1(moves))
    for most in _TIED, _CLOSE:
        close = variances[variances < most], mixes[:, variances < most]
        if len(clash := _clash(news, *close)) and len(_clash((simple - means) / scale, *close)):
            return Regression(shifts, loadings, known[clash], most == _TIED)
    return Regression(shifts, loadings, known[:0], False)


def _clash(news: Vector, variances: Vector, mixes: Matrix) -> Indices:
    torn = mixes[:, np.abs(news @ mixes) > _UNLIKELY * np.sqrt(np.maximum(variances, 1e-12))]
    gaps = np.abs(torn @ (news @ torn))
    involved = np.flatnonzero(gaps > gaps.max() / 10)
    notable = np.linalg.norm(gaps) > _NOTABLE * np.linalg.norm(news[involved])
    return involved if notable else involved[:0]
