"""Refusing definitions, holdings and views that make no sense for a model."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real

import numpy as np
from scipy import sparse

from sgdlm.errors import InputError
from sgdlm.market import Universe
from sgdlm.model import DenseCovariance
from sgdlm.portfolio.conflicts import conflict, is_possible
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.outlook import Outlook, assets
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.sizing import size_range
from sgdlm.portfolio.views import Views
from sgdlm.wording import listed, quoted

_LARGEST_HOLDING = 10
_MOST_GROUPS = 500


def check_definition(
    definition: Definition,
    symbols: Sequence[str] | Universe,
    benchmark: str | None = None,
    *,
    currency: str | None = None,
    books: Collection[str] = (),
) -> None:
    """Raise InputError for a definition that could be met on no day, whatever the forecast.

    Args:
        definition: The portfolio's rule, constraints and costs.
        symbols: The model's symbols, or its universe, which also knows the benchmark and the tags.
        benchmark: The model's benchmark, if `symbols` is a list.
        currency: The model's base currency.
        books: The names of the books that it may track.
    """
    universe = symbols if isinstance(symbols, Universe) else Universe.of(symbols, benchmark)
    _check_fields(definition, universe.benchmark)
    _check_symbols(definition, universe, currency)
    # Posing the constraints needs some variances, but no other entry of the matrix.
    identity = DenseCovariance(sparse.eye_array(len(universe.symbols)))
    outlook = Outlook.any_day(universe, identity, currency=currency)
    lasting = definition.model_copy(update={"neutral": False, "target_return": None})
    mandate = Mandate(lasting, outlook, np.zeros(len(universe.symbols)))
    _check_tags(mandate)
    invested = _check_track(definition, universe, currency, books)
    if (
        not (definition.limits_weights or definition.limits_names)
        or not mandate.policy.allowed.any()
    ):
        return
    objective, sizes = Objective(invested=invested or 1.0), size_range(definition)
    if invested is None:
        sizes = -_LARGEST_HOLDING, _LARGEST_HOLDING
    if not is_possible(mandate, objective, sizes):
        raise InputError(
            f"No portfolio of these {mandate.policy.allowed.sum()} series can meet all of: "
            f"{conflict(mandate, objective, sizes, itemised=50)}. "
            "Loosen or drop one of these constraints."
        )


def check_holdings(
    weights: Mapping[str, float], symbols: Sequence[str], benchmark: str | None
) -> None:
    """Raise InputError unless `weights` are fractions of a portfolio of these `symbols`, which
    leave out the `benchmark`."""
    _check_fractions(weights, "holding")
    held = {symbol for symbol, weight in weights.items() if weight}
    _check_known(held, symbols)
    _check_no_benchmark(held, benchmark)


def check_views(views: Views, definition: Definition, universe: Universe) -> None:
    if not isinstance(views, Views):
        raise InputError(f"Give expected returns as sgdlm.Views, not as {type(views).__name__}.")
    if views.expected_returns and definition.rule != "mean-variance":
        raise InputError(
            f"The rule {definition.rule} takes no views. Define the portfolio with the rule "
            "mean-variance first."
        )
    _check_known(views.expected_returns, universe.symbols)
    if rates := [s for s in views.expected_returns if universe.series[s].kind == "rate"]:
        raise InputError(f"A rate has no return, so leave {listed(rates)} out of the views.")
    if isinstance(views.confidence, dict) and (
        idle := views.confidence.keys() - views.expected_returns.keys()
    ):
        raise InputError(f"There is a confidence, but no expected return, for {listed(idle)}.")


def check_holdable(symbols: Collection[str], universe: Universe, currency: str | None) -> None:
    _check_known(symbols, universe.symbols)
    if rates := [symbol for symbol in symbols if universe.series[symbol].kind == "rate"]:
        raise InputError(f"No portfolio holds a rate, so leave out {listed(rates)}.")
    missing = assets(universe, currency).missing_rates
    if lost := [symbol for symbol in symbols if symbol in missing]:
        raise InputError(f"{listed(lost)} cannot be valued in {currency}. {missing[lost[0]]}")


def _check_fields(definition: Definition, benchmark: str | None) -> None:
    if definition.neutral and benchmark is None:
        raise InputError("A neutral portfolio needs a benchmark, and this model has none.")
    if definition.equal_weight and (definition.cost_aversion or definition.churn_reduction):
        raise InputError(
            "Equal weights have no risk to set against costs, so they take neither cost_aversion "
            "nor churn_reduction. Use max_turnover to trade less."
        )
    if definition.equal_weight and definition.max_names:
        raise InputError(
            "Equal weights prefer no name to another, so they take no max_names. Give `symbols`."
        )
    targets = definition.holds_cash or definition.tracks or definition.limits_names
    if definition.churn_reduction and (definition.limits_weights or targets):
        raise InputError(
            "churn_reduction stops short of the optimum, so it cannot keep limits on weights, "
            "groups or leverage. Use the rule min-variance, whose cost_aversion keeps them."
        )
    if (definition.risk_budgets or definition.budget_tag) and definition.rule != "risk-parity":
        raise InputError("risk_budgets and budget_tag are for the rule risk-parity.")
    if definition.symbols is not None and not definition.symbols:
        raise InputError("`symbols` is empty. Name the series that it may hold, or leave it out.")
    target = definition.target_volatility
    if target and target > 2:
        raise InputError(f"target_volatility is {target:g}. Give a fraction, such as 0.1 for 10%.")


def _check_symbols(definition: Definition, universe: Universe, currency: str | None) -> None:
    mentioned = {*definition.bounds, *(s for g in definition.groups.values() for s in g.symbols)}
    mentioned |= set(() if definition.budget_tag else definition.risk_budgets)
    check_holdable(mentioned | set(definition.symbols or ()), universe, currency)
    _check_known({*definition.costs, *definition.borrow_fees}, universe.symbols)
    if definition.symbols is None:
        _check_no_benchmark(mentioned, universe.benchmark)
        return
    floors = {symbol for symbol, bounds in definition.bounds.items() if bounds.min_weight}
    wanted = floors | set(() if definition.budget_tag else definition.risk_budgets)
    if barred := wanted - set(definition.symbols):
        raise InputError(f"`symbols` leaves out {listed(barred)}, with a budget or least weight.")


def _check_tags(mandate: Mandate) -> None:
    definition, count = mandate.definition, 0
    asked = [(g.tag, [g.value] if g.value else []) for g in definition.groups.values() if g.tag]
    if definition.budget_tag:
        asked.append((definition.budget_tag, list(definition.risk_budgets)))
    for tag, values in asked:
        known = {str(value) for value in mandate.outlook.tags(tag)[mandate.policy.allowed]} - {""}
        if not known:
            raise InputError(
                f"No series that it may hold has the tag {quoted(tag)}. Describe the series first."
            )
        if unknown := set(values) - known:
            raise InputError(
                f"No series that it may hold has the {tag} {listed(unknown, 'or')}. "
                f"They have {listed(known)}."
            )
        count += len(values or known) * (tag != definition.budget_tag)
    if count > _MOST_GROUPS:
        raise InputError(f"The tags make {count} groups, and the limit is {_MOST_GROUPS}.")


def _check_track(
    definition: Definition, universe: Universe, currency: str | None, books: Collection[str]
) -> float | None:
    """Returns what the rule invests, or None if that depends on a book."""
    track, follows = definition.track, definition.rule == "tracking"
    if track is None:
        if definition.tracks and universe.benchmark is None:
            raise InputError("This model has no benchmark, so `track` must say what to track.")
    elif isinstance(track, dict):
        if not any(track.values()):
            raise InputError("`track` has no weights. Give a symbol, a book or weights.")
        _check_fractions(track, "tracked weight")
        check_holdable(track, universe, currency)
        return sum(track.values()) or None if follows else 1.0
    elif track in universe.series:
        check_holdable([track], universe, currency)
    elif track in books:
        return None if follows else 1.0
    else:
        raise InputError(f"The model has no symbol and no book {quoted(track)} to track.")
    return 1.0


def _check_fractions(weights: Mapping[str, float], noun: str) -> None:
    for symbol, weight in weights.items():
        if not (isinstance(weight, Real) and abs(weight) <= _LARGEST_HOLDING):
            raise InputError(
                f"The {noun} of {symbol} is {weight!r}. Give a fraction of the portfolio's "
                "value, such as 0.05 for 5%."
            )
    if abs(total := sum(weights.values())) > _LARGEST_HOLDING:
        raise InputError(
            f"The {noun}s sum to {total:g} times the portfolio's value. Give fractions, not "
            "percentages or amounts."
        )


def _check_known(mentioned: Iterable[str], symbols: Sequence[str]) -> None:
    if unknown := set(mentioned) - set(symbols):
        raise InputError(f"The model has no symbol {listed(unknown)}. Correct it, or add it.")


def _check_no_benchmark(mentioned: Collection[str], benchmark: str | None) -> None:
    if benchmark in mentioned:
        raise InputError(
            f"{benchmark!r} is the benchmark, which a portfolio holds only if its `symbols` name "
            "it. Leave it out."
        )
