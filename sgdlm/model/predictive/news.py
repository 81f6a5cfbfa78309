"""Interventions, as an overlay on the forecast."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.lazy import cached_property
from sgdlm.model.predictive.blocks import Formed
from sgdlm.model.predictive.maps import Widened
from sgdlm.model.predictive.operator import Covariance
from sgdlm.model.predictive.overlays import Leaves, Overlay

# News of more series than this is the market's, and scales their returns.
_MOST_SHARING = 32


@dataclass(frozen=True)
class News(Overlay):
    """An item with the factor k and the shift m turns its series' returns y on its day into

        y + m + √(k² − 1)·z

    where z is independent of all else, and has the covariance that they have on the first day.
    So it leaves every other series alone. With k < 1, or very many series, it is μ + m + k(y − μ).
    """

    days: Indices  # of each item, from 1
    factors: Vector
    shifts: Vector
    counts: Indices  # of each item's `places`, or 0 if it is about every series
    places: Indices
    variances: Vector  # of each series on the first day, with no news

    def on_day(self, day: int) -> Self:
        """That day's items, as if they were due on the first."""
        kept = self._kept(self.days == day)
        return replace(kept, days=np.ones_like(kept.days))

    def _kept(self, items: Mask) -> Self:
        own: dict[str, Any] = {
            k: getattr(self, k)[items] for k in ("days", "factors", "shifts", "counts")
        }
        return replace(self, **own, places=self.places[items[self._items]])

    @cached_property
    def _items(self) -> Indices:
        """The item of each of `places`."""
        return np.repeat(np.arange(len(self.days)), self.counts)

    @property
    def _scaling(self) -> Mask:
        return np.asarray((self.factors < 1) | (self.counts == 0) | (self.counts > _MOST_SHARING))

    def _by_series(self, values: Vector) -> Vector:
        """The sum of a value for each item, over the items that concern each series."""
        named = np.bincount(self.places, values[self._items], len(self.variances))
        return np.asarray(named + values[self.counts == 0].sum())

    def _groups(self, items: Mask) -> Iterator[tuple[int, Indices]]:
        ends = self.counts.cumsum()
        for item in np.flatnonzero(items).tolist():
            yield item, self.places[ends[item] - self.counts[item] : ends[item]]

    def shift(self, horizon: int) -> Vector:
        return self._by_series(self.shifts * (self.days <= horizon))

    def scale(self, horizon: int) -> Vector:
        """Of the returns over a horizon. Items that scale one day's multiply."""
        squares, logs = np.ones(len(self.variances)), self._scaling * np.log(self.factors)
        for day in np.unique(self.days[(logs != 0) & (self.days <= horizon)]).tolist():
            squares += np.expm1(2 * self._by_series(logs * (self.days == day))) / horizon
        return np.sqrt(squares)

    def _excess(self, horizon: int) -> Vector:
        return (self.factors**2 - 1) * (~self._scaling & (self.days <= horizon))

    def added(self, beneath: Covariance, horizon: int) -> tuple[Vector, Matrix]:
        """The variances of the items about one series, and the loadings of those about several."""
        excess, alone = self._excess(horizon), self.counts == 1
        columns = [np.zeros((len(self.variances), 0))]
        for item, places in self._groups((excess > 0) & ~alone):
            block = beneath.block(places)
            deviations = np.sqrt(block.diagonal())
            columns.append(np.zeros((len(self.variances), len(places))))
            root = _root(block / np.outer(deviations, deviations))
            columns[-1][places] = np.sqrt(excess[item] * self.variances[places, None]) * root
        return self._by_series(excess * alone) * self.variances, np.hstack(columns)

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        return mean + self.shift(horizon)

    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        if not ((self.days <= horizon) & (self.factors != 1)).any():
            return beneath
        return Widened(beneath, self.scale(horizon), *self.added(beneath, horizon), jumpy=True)

    def upon(self, leaves: Leaves, horizon: int, mean: Vector) -> Leaves:
        """The leaves with their news over a horizon. `mean` is of all series, with theirs.

        A leaf that is named along with all its parents follows them, and only its noise grows.
        """
        if not (due := self.days <= horizon).any():
            return leaves
        places, size, now = leaves.places, len(self.variances), self._kept(due)
        is_own = np.ones(len(now.places), bool)
        with_leaf = np.bincount(now._items, np.isin(now.places, places), len(now.days)) > 0
        for item, named in now._groups(with_leaf & (now.counts > 1)):
            follows = np.zeros(size, bool)
            follows[places] = ~np.bincount(leaves.rows, ~np.isin(leaves.parents, named)).astype(
                bool
            )
            is_own[now._items == item] = ~follows[named]

        def of_leaves(values: Vector, entries: Mask) -> Vector:
            return np.bincount(now.places, values[now._items] * entries, size)[places].astype(float)

        excess, scaling = now._excess(horizon), now._scaling * (now.factors**2 - 1) / horizon
        least = min(now.factors.min(), 1) ** 2 / horizon
        scale = np.sqrt(np.maximum(1 + of_leaves(scaling, is_own), least))
        noise = leaves.noise(horizon) * now.scale(horizon)[places] ** 2
        noise += of_leaves(excess, is_own) * self.variances[places]
        noise += of_leaves(excess, ~is_own) * leaves.variances
        # Scaling its coefficients must leave its mean alone.
        explained = np.bincount(leaves.rows, leaves.coefficients * mean[leaves.parents])
        shift = of_leaves(now.shifts, is_own) - (scale - 1) * explained
        return replace(
            leaves,
            intercepts=leaves.intercepts + shift / horizon,
            variances=noise,
            later_variances=0 * noise,
            coefficients=leaves.coefficients * scale[leaves.rows],
        )


def _root(correlations: Matrix) -> Matrix:
    """The symmetric one, so that seeded draws do not hang on the signs of eigenvectors."""
    values, vectors = np.linalg.eigh(correlations)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
