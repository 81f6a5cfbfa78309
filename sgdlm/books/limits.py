"""Holding a book's figures against its limits."""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from sgdlm.books.exposure import GroupExposures
from sgdlm.books.history import DatedForecast, Past
from sgdlm.books.limit_terms import Limit, SetLimit, in_force
from sgdlm.books.references import Reference
from sgdlm.books.results import LimitCheck
from sgdlm.books.timeline import Timeline
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.risk.engine import LEAST_VALUE, BasketRisk
from sgdlm.units import LEVEL, TRADING_DAYS, is_weekdays
from sgdlm.wording import period_of

Checks = Mapping[str, LimitCheck]

# Both rules have the same tests.
_PRESET_DAYS, _ABSOLUTE, _RELATIVE = 20, 0.2, 2.0
_RULES = {"ucits": "UCITS", "18f-4": "rule 18f-4"}
_ROUNDING = 1e-9  # so that a weight which is just at its bound is within it


class Checker:
    """For all the books at one close, which share its horizons and their references' losses."""

    def __init__(self, outlook: DatedForecast) -> None:
        self.periods_per_year, self._outlooks = outlook.periods_per_year, {1: outlook}
        self._losses: dict[Hashable, dict[str, Any]] = {}

    def over(self, horizon: int) -> DatedForecast:
        if horizon not in self._outlooks:
            self._outlooks[horizon] = self._outlooks[1].over(horizon).in_passing()
        return self._outlooks[horizon]

    def losses(self, key: Hashable, held: Valuation, horizon: int, level: float) -> dict[str, Any]:
        if (key := (key, horizon, level)) not in self._losses:
            self._losses[key] = BasketRisk(held.legs(self.over(horizon))).measures(level).figures
        return self._losses[key]

    def checks(self, timeline: Timeline, valuation: Valuation) -> dict[str, LimitCheck]:
        """A breach is taken as its first day."""
        gauge = _Gauge(self, timeline, valuation)
        limits = in_force(timeline.limits, valuation.date).items()
        return {name: gauge.check(limit) for name, limit in limits}

    def unchecked(self, timeline: Timeline, limit: SetLimit, reason: str) -> LimitCheck:
        terms = _spelt_out(limit, timeline.past, self.periods_per_year)
        return _check(terms, self.periods_per_year, None, None, reason)


def _spelt_out(limit: SetLimit, past: Past, periods_per_year: int) -> Limit:
    """With its defaults, a preset's terms, and today's symbols."""
    terms, more = limit.terms, dict[str, Any]()
    if limit.series in past.symbols:
        more["relative_to" if terms.relative_to else "group"] = past.symbols[limit.series]
    if terms.preset:
        pace = 1 if is_weekdays(periods_per_year) else periods_per_year / TRADING_DAYS
        closes = math.ceil(_PRESET_DAYS * pace - 0.2)
        most = _RELATIVE if terms.is_relative else _ABSOLUTE
        more |= {"measure": "value-at-risk", "horizon": max(closes, 1)}
        more |= {"max": most} if terms.max is None else {}
    defaults = {"horizon": terms.horizon or 1, "level": terms.level or LEVEL}
    return terms.model_copy(update=defaults | more)


class _Gauge:
    """The figures of one valuation."""

    def __init__(self, checker: Checker, timeline: Timeline, valuation: Valuation) -> None:
        self._checker, self._timeline, self._held = checker, timeline, valuation
        self._past = timeline.past

    def check(self, limit: SetLimit) -> LimitCheck:
        periods = self._checker.periods_per_year
        terms, value, group, reason = _spelt_out(limit, self._past, periods), None, None, None
        try:
            if self._held.net_asset_value < LEAST_VALUE:
                raise InputError("The book's net asset value is not positive. Give it its cash.")
            if terms.is_relative:
                reference = self._reference(limit)
                terms = terms.model_copy(update={"relative_to": reference.label(self._past)})
                value = self._relative(terms, reference)
            elif terms.is_loss:
                value = self._loss(terms, self._held, self._held) / self._held.net_asset_value
            else:
                group, value = _nearest_to_a_bound(terms, self._shares(terms))
            if not math.isfinite(value):
                raise ArithmeticError
        except InputError as error:
            value, reason = None, str(error)
        except (ArithmeticError, np.linalg.LinAlgError):
            value, reason = None, "Its figure is not finite. Check the book's sizes."
        return _check(terms, periods, value, group, reason)

    def _loss(self, terms: Limit, key: Hashable, held: Valuation) -> float:
        losses = self._checker.losses(key, held, terms.horizon or 1, terms.level or LEVEL)
        return float(losses[str(terms.measure).replace("-", "_")])

    def _reference(self, limit: SetLimit) -> Reference:
        if limit.terms.relative_to:
            return Reference(limit.terms.relative_to, limit.is_to_book, limit.series)
        if benchmark := self._timeline.benchmark_on(self._held.date):
            return benchmark
        raise InputError("The book has no benchmark. Give it one, or give the limit `relative_to`.")

    def _relative(self, terms: Limit, reference: Reference) -> float:
        held, books, day = self._held, self._timeline.books, self._checker.over(1)
        try:
            if terms.is_loss:
                other = reference.beside(held, books)
            else:
                weights = reference.weights(held, day, books)
        except InputError as error:
            raise InputError(f"{terms.relative_to} cannot be its reference. {error}") from None
        if terms.is_loss:
            key = other.account if reference.is_book else (terms.relative_to, held.currency)
            if (theirs := self._loss(terms, key, other) / other.value) <= 0:
                raise InputError(f"Its reference, {terms.relative_to}, has no risk.")
            return self._loss(terms, held, held) / held.net_asset_value / theirs
        beta, variance = BasketRisk(held.legs(day), benchmark=weights).relative(held.value)
        if variance is None or (beta is None and terms.measure == "beta"):
            raise InputError("It needs a positive value, and a reference that has some risk.")
        return beta or 0.0 if terms.measure == "beta" else (variance * day.periods_per_year) ** 0.5

    @cached_property
    def _exposures(self) -> GroupExposures:
        return GroupExposures(self._held)

    def _shares(self, terms: Limit) -> dict[str | None, float]:
        """Of the net asset value, by the groups that the limit bounds."""
        amounts = self._exposures.of(terms)
        if terms.group:
            amounts = {terms.group: amounts.get(terms.group, 0.0)}
        return {label: amount / self._held.net_asset_value for label, amount in amounts.items()}


def _nearest_to_a_bound(
    terms: Limit, shares: Mapping[str | None, float]
) -> tuple[str | None, float]:
    """Or else farthest beyond one. With no `min` to bound it, a short weight counts by its size."""
    if terms.measure == "weight" and terms.min is None:
        shares = {label: abs(share) for label, share in shares.items()}
    return max(shares.items(), key=lambda pair: _excess(terms, pair[1]), default=(None, 0.0))


def _excess(terms: Limit, value: float) -> float:
    over = -math.inf if terms.max is None else value - terms.max
    return over if terms.min is None else max(over, terms.min - value)


def _check(
    terms: Limit, periods: int, value: float | None, group: str | None, reason: str | None
) -> LimitCheck:
    # A book with no positions has no group to be beyond a bound.
    is_empty = group is None and bool(terms.by or terms.measure == "weight")
    is_beyond = value is not None and not is_empty and _excess(terms, value) > _ROUNDING
    return LimitCheck(
        value=value,
        max=terms.max,
        min=terms.min,
        state="unchecked" if value is None else "breached" if is_beyond else "ok",
        days_in_breach=int(is_beyond),
        description=_described(terms, period_of(periods).removeprefix("trading ")),
        unit="x" if terms.is_relative and terms.measure != "tracking-error" else "%",
        group=group,
        reason=reason,
    )


def _described(terms: Limit, period: str) -> str:
    what = str(terms.measure).replace("-", " ")
    reference = terms.relative_to or "the benchmark"
    if terms.is_loss:
        what = f"{terms.horizon}-{period} {100 * (terms.level or LEVEL):g}% {what}"
        what += f" over that of {reference}" * terms.is_relative
        return what + (f" ({_RULES[terms.preset.rpartition('-')[0]]})" if terms.preset else "")
    if terms.is_relative:
        return f"{what.capitalize()} against {reference}"
    each = f"each {terms.by}" if terms.by else "each holding" if what == "weight" else None
    return what.capitalize() + (f" of {terms.group or each}" if terms.group or each else "")


def continued(before: Checks, today: Checks) -> dict[str, LimitCheck]:
    """Today's, with the days in breach that lie behind. An unchecked day does not end a breach."""
    return {
        name: _lasting(check, before[name].days_in_breach if name in before else 0)
        for name, check in today.items()
    }


def recounted(today: Checks, earlier: Iterable[Checks]) -> dict[str, LimitCheck]:
    """The same from the states of `earlier` closes, newest first, as far as they are needed."""
    days, running = dict.fromkeys(today, 0), {k for k, v in today.items() if v.state != "ok"}
    for checks in earlier if running else ():
        running = {name for name in running if name in checks and checks[name].state != "ok"}
        for name in running:
            days[name] += checks[name].state == "breached"
        if not running:
            break
    return {name: _lasting(check, days[name]) for name, check in today.items()}


def _lasting(check: LimitCheck, before: int) -> LimitCheck:
    days = 0 if check.state == "ok" else before + (check.state == "breached")
    return check.model_copy(update={"days_in_breach": days})
