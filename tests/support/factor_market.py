"""A market of any size, whose covariance has no matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.market import Move, Universe
from sgdlm.model import Covariance
from sgdlm.model.predictive.operator import Selection
from sgdlm.portfolio import Definition, built_in
from sgdlm.portfolio.ledger import Ledger
from sgdlm.portfolio.outlook import Outlook

LARGEST_BLOCK = 1000


class Factors(Covariance):
    def __init__(self, loadings: Matrix, own: Vector) -> None:
        self.loadings, self.own = loadings, own
        self._variances = np.einsum("ij,ij->i", loadings, loadings) + own

    def diagonal(self) -> Vector:
        return self._variances

    def times(self, x: Matrix) -> Matrix:
        return self.loadings @ (self.loadings.T @ x) + (x.T * self.own).T

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        columns = rows if columns is None else columns
        assert len(rows) * len(columns) <= LARGEST_BLOCK**2, "A large matrix was asked for."
        common = self.loadings[rows] @ self.loadings[columns].T
        return np.asarray(common + np.equal.outer(rows, columns) * self.own[columns])

    def dense(self) -> Matrix:
        return self.block(np.arange(len(self.own)))


def trade_built_ins(size: int, days: int, **more: Definition) -> Iterator[Ledger]:
    """The ledger after each day. Volatilities differ tenfold, and they and the loadings drift."""
    random, ledger = np.random.default_rng(0), Ledger()
    universe = Universe.of([f"S{number}" for number in range(size)], "S0")
    for name, definition in (built_in("S0") | more).items():
        ledger.define(name, definition, universe)
    loadings = 0.01 * random.normal([1.0] + [0.0] * 19, [0.4] + [0.15] * 19, (size, 20))
    own = np.exp(random.normal(np.log(0.018**2), 1.0, size))
    loadings[0], own[0] = loadings.mean(axis=0), 1e-6
    for day in range(days):
        returns = loadings @ random.normal(size=20) + np.sqrt(own) * random.normal(size=size)
        loadings = loadings + 1e-4 * random.normal(size=loadings.shape)
        own = 0.96 * own + 0.04 * own * random.normal(size=size) ** 2
        outlook = replace(Outlook.any_day(universe, Factors(loadings, own)), growth=np.exp(returns))
        if day:
            ledger.drift(Move(returns, np.ones(size, np.int64), outlook.growth), outlook)
        ledger.decide(outlook)
        yield ledger
