"""Random portfolio problems, and their answers from an independent solver."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np

from sgdlm.portfolio import Definition
from sgdlm.portfolio.outlook import Outlook


def random_outlook(random, size, status=None):
    """A market with two factors, whose benchmark is the first series."""
    loadings = random.normal([1.0, 0.0], [0.4, 0.5], (size, 2))
    covariance = 1e-4 * (loadings @ loadings.T + np.diag(random.uniform(0.2, 3.0, size)))
    forecast = SimpleNamespace(
        symbols=tuple(f"S{number}" for number in range(size)),
        benchmark="S0",
        status=status or ("live",) * size,
        mean=random.normal(3e-4, 5e-4, size),
        covariance=covariance,
    )
    return Outlook.of(forecast)


def oracle(definition, outlook, held):
    """The optimum by CVXPY and Clarabel, straight from the definition; None if there is none."""
    free, covariance = outlook.tradable, outlook.covariance
    unit = np.median(covariance.diagonal()[free])
    w = cp.Variable(len(held))
    constraints = [cp.sum(w) == 1, w[~free] == held[~free]]
    for place in np.flatnonzero(free):
        own = definition.bounds.get(outlook.symbols[place], definition)
        least = definition.min_weight if own.min_weight is None else own.min_weight
        most = definition.max_weight if own.max_weight is None else own.max_weight
        constraints += _between(w[place], least, most)
    for group in definition.groups.values():
        total = cp.sum(w[[outlook.symbols.index(symbol) for symbol in group.symbols]])
        constraints += _between(total, group.min_weight, group.max_weight)
    if definition.long_only:
        constraints.append(w[free] >= 0)
    if definition.neutral:
        constraints.append(covariance[0] / unit @ w == 0)
    if definition.target_return is not None:
        constraints.append(252 * outlook.mean @ w >= definition.target_return)
    constraints += _between(cp.norm1(w), None, definition.max_leverage)
    if held.any():
        constraints += _between(cp.norm1(w - held), None, definition.max_turnover)
    risk = cp.sum_squares(w) if definition.equal_weight else cp.quad_form(w, covariance / unit)
    costs = definition.cost * definition.cost_aversion / np.sqrt(free.sum()) * cp.norm1(w - held)
    problem = cp.Problem(cp.Minimize(risk / 2 + costs), constraints)
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return w.value


def _between(expression, least, most):
    return [expression >= least] * (least is not None) + [expression <= most] * (most is not None)


def random_case(seed):
    """A definition with a random mix of constraints, a forecast and holdings."""
    random = np.random.default_rng(seed)
    size = int(random.choice([3, 4, 8, 25, 70]))
    status = ("live", "live", *random.choice(["live", "halted"], size - 2, p=[0.9, 0.1]).tolist())
    outlook = random_outlook(random, size, status)
    stocks = list(outlook.symbols[1:])
    offered = {
        "long_only": True,
        "neutral": random.random() < 0.6,
        "target_return": random.uniform(0, 0.25),
        "min_weight": random.uniform(-2, 0.3) / size,
        "max_weight": random.choice([1, 1.2, 2, 5]) / (size - 1),
        "bounds": {stocks[0]: {"min_weight": 0.02}, stocks[-1]: {"max_weight": 0.0}},
        "groups": {
            "a": {"symbols": stocks[::2], "max_weight": random.uniform(0.2, 0.7)},
            "b": {"symbols": stocks[: size // 3], "min_weight": 0.3, "max_weight": 0.3},
        },
        "max_leverage": random.choice([1.0, 1.001, 1.3, 2.5]),
        "max_turnover": random.choice([0.0, 0.02, 0.3, 1.0]),
    }
    fields = {name: value for name, value in offered.items() if random.random() < 0.3}
    if random.random() < 0.15:
        fields["rule"] = "equal"
    else:
        fields["cost_aversion"] = random.choice([0, 0.5, 20, 175, 10_000])
    held = np.append(0.0, random.dirichlet(np.ones(size - 1)))
    kind = random.integers(4)
    if kind == 0:
        held *= 0
    elif kind == 1:
        held[1:] = 2 * held[1:] - random.dirichlet(np.ones(size - 1))
    elif kind == 2:
        held[2::2] = 0
        held /= held.sum()
    return Definition.model_validate(fields), outlook, held
