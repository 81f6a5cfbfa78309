"""A cost-aware long-only solve beside CVXPY's, and the built-in portfolios beside the model's day.

python -m benchmarks.portfolio [FILE --benchmark SYMBOL]
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.inputs import load_returns, parser_for
from sgdlm import Definition, Model
from sgdlm.arrays import Vector
from sgdlm.market import Move
from sgdlm.portfolio import built_in
from sgdlm.portfolio.ledger import Ledger
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.rebalance import rebalance

LONG_ONLY = Definition(long_only=True, max_weight=0.05)
BURN_IN, DAYS, COMPARED_EVERY = 250, 100, 20
# Tighter than their defaults, so that the answers can be compared too.
SOLVERS: dict[str, dict[str, float]] = {
    "CLARABEL": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10},
    "OSQP": {"eps_abs": 1e-7, "eps_rel": 1e-7},
    "PIQP": {"eps_duality_gap_abs": 1e-10},
    "DAQP": {},
}
seconds: dict[str, list[float]] = defaultdict(list)


@contextmanager
def timing(name: str) -> Iterator[None]:
    start = time.process_time()
    yield
    seconds[name].append(time.process_time() - start)


def through_cvxpy(outlook: Outlook, held: Vector, solver: str) -> Vector:
    """The whole problem at once, in the tradable names."""
    free = outlook.tradable
    weights = cp.Variable(int(free.sum()))
    covariance = outlook.covariance[np.ix_(free, free)] / outlook.typical_variance
    risk = cp.quad_form(weights, covariance, assume_PSD=True) / 2
    costs = LONG_ONLY.trading_penalty(int(free.sum())) * cp.norm1(weights - held[free])
    limits = [cp.sum(weights) == 1, weights >= 0, weights <= LONG_ONLY.max_weight]
    cp.Problem(cp.Minimize(risk + costs), limits).solve(solver=solver, **SOLVERS[solver])
    return np.asarray(weights.value)


def main() -> None:
    returns, benchmark = load_returns(parser_for(__doc__).parse_args(), BURN_IN + DAYS)
    model, standard, managed = Model(returns.columns, benchmark=benchmark), Ledger(), Ledger()
    for name, definition in built_in(benchmark).items():
        standard.define(name, definition, model.symbols, benchmark)
    managed.define("long", LONG_ONLY, model.symbols, benchmark)
    for ledger in (standard, managed):
        ledger.decide(Outlook.of(model.forecast()))
    gaps = {solver: 0.0 for solver in SOLVERS if solver in cp.installed_solvers()}

    for day, row in enumerate(returns.to_numpy()[: BURN_IN + DAYS]):
        if day == BURN_IN:
            seconds.clear()
        move = Move(row, np.ones(len(row), np.int64), np.exp(row))
        with timing("model"):
            model.update(row)
            _ = model.forecast().mean, model.forecast().covariance
        with timing("built-in"):
            outlook = Outlook.of(model.forecast())
            standard.drift(move, outlook)
            standard.decide(outlook)
        managed.drift(move, outlook)
        held = managed.accounts["long"].held
        with timing("ours"):
            weights = rebalance(LONG_ONLY, outlook, held, held).weights
        managed.decide(outlook)
        for solver in gaps if day >= BURN_IN and day % COMPARED_EVERY == 0 else ():
            with timing(solver):
                theirs = through_cvxpy(outlook, held, solver)
            gaps[solver] = max(gaps[solver], np.abs(theirs - weights[outlook.tradable]).max())

    mean = {name: 1000 * np.mean(times) for name, times in seconds.items()}
    print(f"{len(model.symbols)} series, one thread, mean CPU time")
    print(f"The model's day            {mean['model']:8.2f} ms")
    share = mean["built-in"] / mean["model"]
    print(f"The built-in portfolios    {mean['built-in']:8.2f} ms  {share:.2f}× the model's day")
    print(f"Long-only with costs       {mean['ours']:8.2f} ms")
    for solver, gap in gaps.items():
        ratio = mean[solver] / mean["ours"]
        print(f"  by CVXPY and {solver:<11} {mean[solver]:8.2f} ms  {ratio:.0f}×, within {gap:.0e}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
