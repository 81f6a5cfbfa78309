"""Exact and near-exact relations: baskets, twin funds, currency triangles and leveraged funds.

A series that a sparse regression explains almost wholly becomes a leaf. Its forecast is that
regression, and it explains nothing else, so the other series' forecasts do not feel it. The
graph goes on following it, and takes it back if the relation ends.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused
from sgdlm.model import parts
from sgdlm.model.activity import Observation
from sgdlm.model.averages import gain
from sgdlm.model.covariance.breaks import BreakParameters
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.covariance.sparse_regression import ForwardSelection, normalised, pruned, screened
from sgdlm.model.predictive.overlays import Leaves
from sgdlm.model.slots import Slots
from sgdlm.versions import Record

Window = NDArray[np.float32]


class RelationParameters(Record):
    most_unexplained: float = 0.01  # the share of its variance that makes a series a leaf
    release_factor: float = 2.0  # times that share ends it
    least_unexplained: float = 1e-6  # no relation is riskless
    window: int = 250
    least_days: int = 20
    days_a_parent: int = 3
    most_parents: int = 80
    most_missing: float = 0.1  # of a parent's days
    # Every `interval` days, the series that the graph explains well are searched, and those that a
    # few regressors do over a short window.
    interval: int = 10
    screen_days: int = 60
    screen_steps: int = 3
    screened_at_once: int = 512
    promising: float = 0.08
    promising_after: int = 12  # steps of a search
    least_gain: float = 4.0  # twice the log likelihood, for a search to go on
    steps_a_review: int = 300
    first_wait: int = 20  # days after a search, doubled each time
    longest_wait: int = 160
    better_leaf: float = 1.5  # the standardised coefficient from which a parent is one
    half_life: float = 125.0  # of the coefficients
    dof: float = 4.0
    fast_half_life: float = 10.0  # of the noise's variance
    slow_half_life: float = 60.0
    fast_weight: float = 0.5
    largest_square: float = 25.0
    least_persistence: float = 0.1  # of a later day's noise, which may undo the day before's
    most_persistence: float = 2.0
    breaks: BreakParameters = BreakParameters(square=25.0, gain=0.03)


@dataclass
class Relations(Component):
    stored_as = "relations"
    parameters: RelationParameters
    slots: Slots
    window: Window  # one-day returns or NaN, the newest in column `days` − 1
    days: int
    parents: Indices  # −1 beyond a leaf's last, and for other series
    coefficients: Matrix
    standard_errors: Matrix
    intercepts: Vector
    fast: Vector
    slow: Vector
    aftershock: Vector
    persistence: Vector  # the variance that a further day adds, relative to one day's
    searched: Indices  # the day of the last search
    wait: Indices

    @classmethod
    def start(cls, p: RelationParameters, slots: Slots) -> "Relations":
        size = len(slots.names)
        window, shape = np.full((size, p.window), np.nan, np.float32), (size, p.most_parents)
        regressions = np.full(shape, -1), *np.zeros((2, *shape))
        return cls(
            p, slots, window, 0, *regressions, *np.zeros((5, size)), *np.zeros((2, size), np.int64)
        )

    @property
    def apart(self) -> Mask:
        """The leaves."""
        return np.asarray(self.parents[:, 0] >= 0)

    def _variances(self) -> Vector:
        return self.slow + self.parameters.fast_weight * (self.fast - self.slow) + self.aftershock

    def predict(self, draft: Draft) -> None:
        if not len(places := draft.apart.nonzero()[0]):
            return
        used, variances = self.parents[places] >= 0, self._variances()[places]
        later = self.persistence[places] * (variances + self.slow[places]) / 2
        entries: tuple[Any, ...] = self.parents, self.coefficients, self.standard_errors
        terms = places, self.intercepts[places], variances, later, np.nonzero(used)[0]
        draft.lay(Leaves(*terms, *(each[places][used] for each in entries)))

    def learn(self, draft: Draft, day: Evidence) -> None:
        p, trading, variances = (
            self.parameters,
            day.activity.liveness.trading,
            day.activity.variance,
        )
        returns, leaves = self._remember(day.observation)
        if len(leaves):
            parents = self.parents[leaves]
            terms = np.where(parents >= 0, returns[parents] * self.coefficients[leaves], 0)
            errors = returns[leaves] - self.intercepts[leaves] - terms.sum(axis=1)
            known = ~np.isnan(errors)
            self._learn(leaves[known], errors[known], variances[leaves[known]])
            self.release(leaves[((parents >= 0) & ~trading[parents]).any(axis=1)])
        if self.days >= p.least_days and self.days % p.interval == 0:
            backend = draft.core.graph.inverse.backend
            self._review(backend, trading, day.informative, day.trace.variances / variances)

    @fused
    def _remember(self, day: Observation) -> tuple[Vector, Indices]:
        """Returns the day's own returns, and the leaves."""
        returns = np.where(day.observed & (day.spans == 1), day.returns, np.nan)
        self.window[:, self.days % self.parameters.window], self.days = returns, self.days + 1
        return returns, np.flatnonzero(self.apart)

    def release(self, leaves: Indices) -> None:
        self.parents[leaves], self.wait[leaves] = -1, 0

    def renumber(self, kept: Indices, size: int) -> None:
        used, self.parents = self.parents >= 0, parts.renumbered(self.parents, kept, size)
        self.release(np.flatnonzero((used & (self.parents < 0)).any(axis=1)))

    def _learn(self, leaves: Indices, errors: Vector, own: Vector) -> None:
        p, expected = self.parameters, self._variances()[leaves]
        seen = np.clip(errors**2, p.least_unexplained * own, None)
        seen = np.minimum(seen, p.largest_square * expected)
        self.aftershock[leaves] *= 1 - gain(p.breaks.half_life)
        self.aftershock[leaves] += p.breaks.excess(errors, expected)
        self.fast[leaves] += gain(p.fast_half_life) * (seen - self.fast[leaves])
        self.slow[leaves] += gain(p.slow_half_life) * (seen - self.slow[leaves])

    def _review(
        self, backend: Backend, trading: Mask, explaining: Mask, left_by_graph: Vector
    ) -> None:
        p = self.parameters
        newest_first = (self.days - 1 - np.arange(min(self.days, p.window))) % p.window
        window = np.take(self.window, newest_first, axis=1)
        for leaf in np.flatnonzero(self.apart & trading).tolist():
            if not self._fit(window, leaf, self.parents[leaf][self.parents[leaf] >= 0]):
                self.wait[leaf] = 0
        due = np.flatnonzero(trading & (self.days >= self.searched + self.wait))
        due = due[np.argsort(self.searched[due], kind="stable")[: p.screened_at_once]]
        recent = window[:, : p.screen_days].astype(float)
        shares = screened(backend, recent, due, explaining, p.screen_steps)
        shares = np.minimum(shares, left_by_graph[due])
        shares[self.apart[due] | ~explaining[due]] = 0.0
        self.searched[due], budget = self.days - self.wait[due], p.steps_a_review
        # Of two series that explain each other equally, the later one becomes the leaf.
        order = np.lexsort((-due, np.log(np.maximum(shares, p.least_unexplained)).round(1)))
        for place in order[shares[order] < p.promising]:
            if budget > 0 and self.searched[due[place]] <= self.days:
                budget -= self._settle(window, int(due[place]), explaining)

    def _settle(self, window: Window, target: int, explaining: Mask, pivot: bool = True) -> int:
        """Make a series a leaf, or release it. Returns the steps that the search took."""
        p = self.parameters
        parents, weights, steps = self._search(window, target, explaining)
        if pivot and len(parents) and not self.apart[target] and abs(weights).max() > p.better_leaf:
            # A fund and its other constituents explain a stock too, but far less closely.
            better = int(parents[abs(weights).argmax()])
            if not self.apart[better]:
                steps += self._settle(window, better, explaining, pivot=False)
                if self.apart[better]:
                    return steps
        wait = np.clip(2 * self.wait[target], p.first_wait, p.longest_wait)
        if not (len(parents) and self._fit(window, target, parents)):
            self.parents[target] = -1
        self.searched[target], self.wait[target] = self.days, min(wait, self.days // 2)
        return steps

    def _search(self, window: Window, target: int, explaining: Mask) -> tuple[Indices, Vector, int]:
        """The best parents, their standardised coefficients, and the steps that were taken."""
        p, parents, steps = self.parameters, self.parents[target], 0
        parents, window = parents[parents >= 0], window[:, ~np.isnan(window[target])]
        name, settings = self.slots.names[target] or "", self.slots.settings
        # A user who has chosen a series' parents keeps them.
        if (days := window.shape[1]) < p.least_days or settings.fixed_parents.get(name):
            return parents[:0], np.zeros(0), 1
        allowed = explaining & (np.isnan(window).mean(axis=1) <= p.most_missing)
        allowed &= ~self._descendants(target)
        allowed[self.slots.locate(settings.forbidden_parents.get(name, ()))] = False
        series, most = (
            normalised(window.astype(float)),
            min(p.most_parents, days // p.days_a_parent),
        )
        # A second pass has room again for the parents that the first one missed.
        for _ in range(2):
            search = ForwardSelection(series.T.copy(), np.array([target]), allowed, most)
            for parent in parents[:most]:
                search.step(parent[None])
            while len(search.chosen) < most and search.unexplained[0] > p.least_unexplained:
                steps += 1
                if search.step()[0] * days < p.least_gain * search.unexplained[0]:
                    break
                if len(search.chosen) >= p.promising_after and search.unexplained[0] > p.promising:
                    return parents[:0], np.zeros(0), steps
            chosen = np.array([each[0] for each in search.chosen if each[0] >= 0], np.int64)
            if not len(chosen):
                return chosen, np.zeros(0), steps
            parents = pruned(series, target, chosen, self._price(days), p.least_unexplained)
            if len(search.chosen) < most:
                break
        return parents, np.linalg.lstsq(series[parents].T, series[target])[0], steps

    def _price(self, days: int) -> float:
        """What a parent must take off the log of the unexplained share: the extended BIC's."""
        return float(np.log(days * len(self.parents)) / days)

    def _descendants(self, series: int) -> Mask:
        found = np.arange(len(self.parents)) == series
        leaves = np.flatnonzero(self.apart)
        while True:
            parents = self.parents[leaves]
            if not (follow := ((parents >= 0) & found[parents]).any(axis=1)).any():
                return np.asarray(found)
            found[leaves[follow]], leaves = True, leaves[~follow]

    def _fit(self, window: Window, leaf: int, parents: Indices) -> bool:
        """Fit a relation by Student-t least squares, and adopt it if it is close enough."""
        p, table = self.parameters, window[np.append(parents, leaf)].astype(float)
        ages = np.flatnonzero(~np.isnan(table).any(axis=0))
        if len(ages) < max(p.least_days, p.days_a_parent * len(parents)):
            return False
        design, returns = np.vstack([table[:-1, ages], np.ones(len(ages))]), table[-1, ages]
        recency = weights = (1 - gain(p.half_life)) ** ages
        total = np.average((returns - returns.mean()) ** 2, weights=recency)
        least = p.least_unexplained * total
        for _ in range(2):
            moments = design * weights @ design.T
            if not (total and moments.diagonal().all()):
                return False
            inverse = np.linalg.inv(moments + 1e-12 * np.diag(moments.diagonal()))
            coefficients = inverse @ (design @ (weights * returns))
            errors = returns - coefficients @ design
            noise = np.average(errors**2, weights=weights) + least
            weights = recency * (p.dof + 1) / (p.dof + errors**2 / noise)
        squares = np.minimum(errors**2, p.largest_square * noise)
        noise = max(float(np.average(squares, weights=recency)), least)
        limit = p.most_unexplained * (p.release_factor if self.apart[leaf] else 1)
        if noise * np.exp(self._price(len(ages)) * len(parents)) > limit * total:
            return False
        if not self.apart[leaf]:
            # Errors on new days exceed those of the fit.
            unseen = noise * (len(ages) + len(design)) / (len(ages) - len(design))
            self.fast[leaf], self.slow[leaf], self.aftershock[leaf] = unseen, unseen, 0.0
        count, self.intercepts[leaf] = len(parents), coefficients[-1]
        self.parents[leaf], self.coefficients[leaf], self.standard_errors[leaf] = -1, 0.0, 0.0
        self.parents[leaf, :count], self.coefficients[leaf, :count] = parents, coefficients[:-1]
        self.standard_errors[leaf, :count] = np.sqrt(noise * abs(inverse.diagonal()[:-1]))
        repeats = errors[1:] @ errors[:-1] / (errors @ errors + least * len(ages))
        self.persistence[leaf] = np.clip(1 + 2 * repeats, p.least_persistence, p.most_persistence)
        return True
