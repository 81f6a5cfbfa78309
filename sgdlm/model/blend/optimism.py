"""The risk that an optimiser cannot see, measured on the minimum-variance portfolio itself."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.model.student import lower_root

_RATE = 0.02
_LARGEST_SURPRISE = 25.0
_MOST_RATIO = 20.0


@dataclass(frozen=True)
class Probe:
    weights: Vector
    variance: float

    @classmethod
    def of(cls, covariance: Matrix, assets: Mask) -> "Probe":
        """The minimum-variance portfolio of `assets`. It overwrites `covariance`."""
        covariance[~assets] = covariance[:, ~assets] = 0.0
        covariance[~assets, ~assets] = 1.0
        root = lower_root(covariance, overwrite=True)
        solution = cho_solve((root, True), assets.astype(float), check_finite=False)
        return cls(solution / solution.sum(), float(1 / solution.sum()))


@dataclass
class Optimism:
    ratio: float = 1.0  # of the probe's realised variance to its forecast

    def observe(self, probe: Probe, returns: Vector) -> None:
        surprise = float(probe.weights @ returns) ** 2 / probe.variance
        surprise = min(surprise, _LARGEST_SURPRISE * self.ratio)
        self.ratio = float(np.clip(self.ratio + _RATE * (surprise - self.ratio), 0.5, _MOST_RATIO))

    def allow(self, loadings: Matrix, probe: Probe, assets: Mask) -> Matrix:
        """Add c·11′, which raises the least variance by c and leaves its weights as they are.

        The market factor gives up as much (up to half), so that equal weights keep their variance.
        """
        missed = max(self.ratio - 1, 0) * probe.variance
        loadings = np.column_stack([loadings, np.full(len(assets), np.sqrt(missed))])
        market = loadings[assets, 0].mean() ** 2
        loadings[:, 0] *= np.sqrt(1 - min(missed / market, 0.5)) if market > 0 else 1
        return loadings
