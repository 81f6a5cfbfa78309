"""Each convex rule beside CVXPY, and the built-in portfolios beside the model's day.

python -m benchmarks.portfolio [FILE --benchmark SYMBOL]
"""

import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.inputs import load_returns, parser_for
from sgdlm import Definition, Model, Views
from sgdlm.arrays import Vector
from sgdlm.market import Move
from sgdlm.portfolio import built_in
from sgdlm.portfolio.ledger import Ledger
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.rebalance import rebalance

_LONG: dict[str, Any] = {"long_only": True, "max_weight": 0.05}
RULES = {
    "min-variance, long only": Definition(**_LONG),
    "min-variance, no costs": Definition(cost_aversion=0),
    "mean-variance": Definition(rule="mean-variance", **_LONG),
    "tracking": Definition(rule="tracking", **_LONG),
    "risk-parity": Definition(rule="risk-parity"),
    "cap on tracking error": Definition(max_tracking_error=0.05, **_LONG),
    "volatility target": Definition(rule="risk-parity", target_volatility=0.05),
}
BURN_IN, SETTLING, DAYS, COMPARED_EVERY = 250, 10, 40, 8
# Clarabel is timed at its own tolerances, which leave its weights too rough to compare to 1e-5.
TIGHT = {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-13, "tol_feas": 1e-13}
seconds: dict[object, list[float]] = defaultdict(list)


@contextmanager
def timing(name: object) -> Iterator[None]:
    start = time.process_time()
    yield
    seconds[name].append(time.process_time() - start)


def through_cvxpy(mandate: Mandate, **tolerances: float) -> Vector:
    """The whole problem at once, in the tradable names."""
    definition, free = mandate.definition, mandate.tradable
    deviations = np.sqrt(mandate.outlook.variances[free])
    unit, held = np.median(deviations**2), mandate.held[free]
    whole = mandate.outlook.covariance.dense() / unit
    weights = cp.Variable(len(held))
    risk = cp.quad_form(weights, whole[np.ix_(free, free)], assume_PSD=True)
    if definition.rule == "risk-parity":
        cp.Problem(cp.Minimize(risk / 2 - cp.sum(cp.log(weights)) / len(held))).solve(
            solver="CLARABEL", **tolerances
        )
        found = np.asarray(weights.value)
        if target := definition.target_volatility:
            return np.asarray(
                found * target / np.sqrt(mandate.periods_per_year * unit * risk.value)
            )
        return np.asarray(found / found.sum())

    loss, limits = risk / 2, [cp.sum(weights) == 1]
    if definition.cost_aversion:
        typical = (np.abs(held) @ deviations / np.abs(held).sum()) ** 2 / unit
        price = definition.cost * definition.cost_aversion / np.sqrt(len(held)) * typical
        loss += price * cp.norm1(weights - held)
    if definition.long_only:
        limits += [weights >= 0, weights <= definition.max_weight]
    if definition.rule == "mean-variance":
        returns = mandate.blend + mandate.equilibrium - mandate.baseline
        loss -= returns[free] / (unit * definition.risk_aversion) @ weights
    if definition.rule == "tracking":
        loss -= (whole @ mandate.tracked)[free] @ weights
    if limit := definition.max_tracking_error:
        root = np.linalg.cholesky(whole).T
        most = limit / np.sqrt(unit * mandate.periods_per_year)
        limits.append(cp.norm(root[:, free] @ weights - root @ mandate.tracked) <= most)
    cp.Problem(cp.Minimize(loss), limits).solve(solver="CLARABEL", **tolerances)
    return np.asarray(weights.value)


def main() -> None:
    returns, benchmark = load_returns(parser_for(__doc__).parse_args(), BURN_IN + DAYS)
    model = Model(returns.columns, benchmark=benchmark)
    model.run(returns[: BURN_IN - SETTLING])
    standard, managed, universe = Ledger(), Ledger(), model.universe
    for ledger, definitions in ((standard, built_in(benchmark)), (managed, RULES)):
        for name, definition in definitions.items():
            ledger.define(name, definition, universe)
    opinions = np.linspace(-0.05, 0.2, 20).tolist()
    views = Views(expected_returns=dict(zip(model.symbols[-20:], opinions, strict=True)))
    managed.set_views("mean-variance", views, universe)
    for ledger in (standard, managed):
        ledger.decide(Outlook.of(model.forecast(), universe=universe))

    gaps = dict.fromkeys(RULES, 0.0)
    for day, row in enumerate(returns.to_numpy()[BURN_IN - SETTLING : BURN_IN + DAYS], -SETTLING):
        if day == 0:
            seconds.clear()
        move = Move(row, np.ones(len(row), np.int64), np.exp(row))
        with timing("model"):
            model.update(row)
            _ = model.forecast().mean, model.forecast().covariance
        with timing("built-in"):
            outlook = Outlook.of(model.forecast(), True, move, universe=universe)
            standard.drift(move, outlook)
            standard.decide(outlook)
        managed.drift(move, outlook)
        for name, account in managed.accounts.items():
            # A new outlook, so that no rule finds a factor that another has made.
            own = Outlook.of(model.forecast(), True, move, universe=universe)
            mandate = Mandate(account.definition, own, account.held, views=account.views)
            with timing(name):
                weights = rebalance(mandate).weights
            # The peer's problem has no place for a holding that cannot be traded.
            if day % COMPARED_EVERY == 0 and not mandate.pinned[~mandate.tradable].any():
                with timing(("peer", name)):
                    through_cvxpy(mandate)
                with warnings.catch_warnings(action="ignore"):
                    theirs = through_cvxpy(mandate, **TIGHT)
                gaps[name] = max(gaps[name], np.abs(theirs - weights[mandate.tradable]).max())
        managed.decide(outlook)

    mean = {name: 1000 * np.mean(times) for name, times in seconds.items()}
    print(f"{len(model.symbols)} series, one thread, mean CPU time")
    print(f"The model's day            {mean['model']:8.2f} ms")
    share = mean["built-in"] / mean["model"]
    print(f"The built-in portfolios    {mean['built-in']:8.2f} ms  {share:.2f}× the model's day")
    for name, gap in gaps.items():
        ratio = mean["peer", name] / mean[name]
        print(f"{name:<26} {mean[name]:8.2f} ms  CVXPY takes {ratio:.0f}×, within {gap:.0e}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
