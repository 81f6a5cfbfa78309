"""Random portfolio problems, and their answers from an independent solver."""

from dataclasses import replace
from itertools import combinations

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

from sgdlm.market import Universe
from sgdlm.model.predictive.operator import DenseCovariance
from sgdlm.portfolio import Definition
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.portfolio.rebalance import rebalance
from sgdlm.portfolio.state import PortfolioState

TIGHT = {"solver": "CLARABEL", "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
SECTORS = "Banks", "Energy", "Food"


def outlook_of(covariance, **facts):
    """The benchmark is the first series, and the others take turns among the sectors."""
    symbols = [f"S{number}" for number in range(len(covariance.diagonal()))]
    series = {name: {"tags": {"sector": SECTORS[i % 3]}} for i, name in enumerate(symbols[1:])}
    operator = DenseCovariance(covariance) if isinstance(covariance, np.ndarray) else covariance
    return Outlook.any_day(Universe.of(symbols, "S0", series), operator, **facts)


def random_outlook(random, size, status=None):
    """A market with two factors."""
    loadings = random.normal([1.0, 0.0], [0.4, 0.5], (size, 2))
    covariance = 1e-4 * (loadings @ loadings.T + np.diag(random.uniform(0.2, 3.0, size)))
    outlook = outlook_of(covariance, mean=random.normal(3e-4, 5e-4, size))
    return replace(outlook, status=np.array(status)) if status else outlook


def decide(outlook, held=None, views=None, **fields):
    """The weights, and the notes as one text."""
    held = np.zeros(len(outlook.symbols)) if held is None else held
    weights, notes = rebalance(Mandate(Definition(**fields), outlook, held, views=views))
    return weights, " ".join(notes) or None


def allocated(definition, outlook, held=None, views=None, version=3):
    """All that a model of that version would publish."""
    state = PortfolioState.in_cash(definition, PortfolioParameters.of(version), len(outlook.mean))
    return replace(state, held=state.held if held is None else held, views=views).decide(outlook)


def oracle(definition, outlook, held, expected_returns=None):
    """The optimum by CVXPY and Clarabel, straight from the manual; None if there is none."""
    symbols, covariance = outlook.symbols, outlook.covariance.dense()
    free = outlook.statuses.live & np.isin(symbols, definition.symbols or symbols[1:])
    deviations = np.sqrt(covariance.diagonal())
    unit = np.median(deviations[free] ** 2)
    w = cp.Variable(len(held))
    track = definition.track if isinstance(definition.track, dict) else {"S0": 1.0}
    tracked = np.array([track.get(symbol, 0.0) for symbol in symbols])
    follows = definition.rule == "tracking"
    constraints = [cp.sum(w) == (tracked.sum() if follows else 1), w[~free] == held[~free]]
    for place in np.flatnonzero(free):
        own = definition.bounds.get(symbols[place], definition)
        least = definition.min_weight if own.min_weight is None else own.min_weight
        most = definition.max_weight if own.max_weight is None else own.max_weight
        constraints += _between(w[place], least, most)
    for group in definition.groups.values():
        for members in _members(group, outlook):
            constraints += _between(cp.sum(w[members]), group.min_weight, group.max_weight)
    if definition.long_only:
        constraints.append(w[free] >= 0)
    if definition.neutral:
        constraints.append(covariance[0] / unit @ w == 0)
    if definition.target_return is not None:
        mean = 252 * outlook.mean if expected_returns is None else expected_returns
        constraints.append(mean @ w >= definition.target_return)
    root = np.linalg.cholesky(covariance / unit).T
    if definition.max_tracking_error is not None:
        limit = definition.max_tracking_error / np.sqrt(252 * unit)
        constraints.append(cp.norm(root @ (w - tracked)) <= limit)
    constraints += _between(cp.norm1(w), None, definition.max_leverage)
    if held.any():
        constraints += _between(cp.norm1(w - held), None, definition.max_turnover)

    gap = w - tracked if follows else w
    own = definition.shrinkage * cp.sum_squares(cp.multiply(deviations / np.sqrt(unit), gap))
    loss = cp.sum_squares(w) if definition.equal_weight else cp.sum_squares(root @ gap) + own
    sizes = np.abs(held)
    typical = (sizes @ deviations / sizes.sum()) ** 2 if held.any() else unit
    costs = np.array([definition.costs.get(symbol, definition.cost) for symbol in symbols])
    price = costs * definition.cost_aversion / np.sqrt(free.sum()) * typical / unit
    if follows:
        risks = np.abs(tracked) * deviations
        price = price * max(risks[0] / risks.sum(), 0.05)
    income = 0 if definition.equal_weight else -definition.borrow_fee * cp.sum(cp.neg(w))
    if expected_returns is not None:
        income += expected_returns @ w
    loss = loss / 2 + price @ cp.abs(w - held) - income / (252 * unit * definition.risk_aversion)
    cp.Problem(cp.Minimize(loss), constraints).solve(**TIGHT)
    return w.value


def _members(group, outlook):
    if group.symbols:
        return [[outlook.symbols.index(symbol) for symbol in group.symbols]]
    sectors = [each.tags.get("sector") for each in outlook.universe.series.values()]
    values = [group.value] if group.value else set(sectors[1:])
    return [np.flatnonzero([sector == value for sector in sectors]) for value in values]


def _between(expression, least, most):
    return [expression >= least] * (least is not None) + [expression <= most] * (most is not None)


def least_tracking_error(covariance, count, long_only):
    """Over every set of names. A long-only optimum is the free one of the names that it holds."""
    best = np.inf
    for size in range(1, count + 1):
        sets = np.array(list(combinations(range(1, len(covariance)), size)))
        blocks = np.ones((len(sets), size + 1, size + 1))
        blocks[:, :-1, :-1], blocks[:, -1, -1] = covariance[sets[:, :, None], sets[:, None]], 0
        sides = np.column_stack([covariance[0, sets], np.ones(len(sets))])
        found = np.linalg.solve(blocks, sides[..., None])[..., 0]
        variances = covariance[0, 0] - (found * sides).sum(axis=1)
        best = variances[(found[:, :-1] >= 0).all(axis=1) | (not long_only)].min(initial=best)
    return np.sqrt(252 * best)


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


def most_when_neutral(forecast):
    """The largest sum of weights within ±25% that have no beta on the first series."""
    betas = forecast.covariance[0, 1:] / forecast.covariance[0, 0]
    return -linprog(-np.ones(len(betas)), A_eq=[betas], b_eq=[0], bounds=(-0.25, 0.25)).fun
