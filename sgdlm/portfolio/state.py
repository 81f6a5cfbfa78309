"""One portfolio through time: its holdings drift, it trades, and its value is tracked."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import log, sqrt
from typing import Any, Self

import numpy as np

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Indices, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels.fusion import fused
from sgdlm.portfolio.allocation import Allocation
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.forecast_errors import ForecastErrors
from sgdlm.portfolio.mandate import Mandate, MandateError
from sgdlm.portfolio.notes import remarks
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.portfolio.policy import Policy
from sgdlm.portfolio.rebalance import rebalance
from sgdlm.portfolio.views import Views
from sgdlm.risk.weights import figures_of

_RUINED = "The portfolio lost all its value today, and starts again from cash."
_ROUNDING = 1e-12  # an exact copy's gap, whose size differs between processors


@dataclass(eq=False)
class PortfolioState:
    """The state just before the latest close's trades, from which `decide` can be repeated."""

    definition: Definition
    parameters: PortfolioParameters
    errors: ForecastErrors
    tracking_errors: ForecastErrors
    held: Vector
    days_leaving: Indices
    exits: dict[str, float] = field(default_factory=dict)
    previous_value: float = 1.0
    growth: float = 1.0
    borrow_cost: float = 0.0
    active_return: float | None = None
    views: Views | None = None
    tracked: Vector | None = None
    """The weights that the latest decision tracked."""
    tracking_volatility: float = 0.0
    """What the covariance alone said of the next day's gap to them."""
    policy: Policy | None = None
    """The latest close's, which spares the next its work."""

    @classmethod
    def in_cash(cls, definition: Definition, parameters: PortfolioParameters, size: int) -> Self:
        errors = [ForecastErrors.start(parameters.errors) for _ in range(2)]
        nothing = np.zeros(size), np.zeros(size, dtype=np.int64)
        return cls(definition, parameters, errors[0], errors[1], *nothing)

    def redefine(self, definition: Definition) -> None:
        if (definition.rule, definition.track) != (self.definition.rule, self.definition.track):
            self.tracking_errors = ForecastErrors.start(self.parameters.errors)
        self.definition = definition

    def drift(self, last: Allocation, days: int, outlook: Outlook) -> None:
        """Carry `last` over `days` closes, to that of the `outlook`."""
        policy = self.policy = Policy.of(self.definition, outlook, self.policy)
        self.previous_value, self.exits, self.active_return = last.value, {}, None
        gross, telling = self._carry(last.weights, days, outlook, policy)
        if self.tracked is not None and last.weights.any():
            self.active_return = float((last.weights - self.tracked) @ (outlook.growth - 1.0))
        if telling and self.parameters.calibrated and last.model_volatility > 0:
            error = log(gross) - days * last.expected_return
            self.errors.observe(error / sqrt(days), last.model_volatility)
        if telling and self.active_return is not None and self.tracking_volatility > _ROUNDING:
            self.tracking_errors.observe(self.active_return / sqrt(days), self.tracking_volatility)

    @fused
    def _carry(
        self, weights: Vector, days: int, outlook: Outlook, policy: Policy
    ) -> tuple[float, bool]:
        """Returns the growth before fees, and whether that says anything about risk."""
        parameters, ruin = self.parameters, self.parameters.ruin
        gross = max(1.0 + float(weights @ (outlook.growth - 1.0)), ruin)
        fee = float(policy.fees @ np.maximum(-weights, 0.0))
        fee += self.definition.borrow_fee * max(float(weights.sum()) - 1.0, 0.0)
        self.borrow_cost = fee * days / outlook.periods_per_year
        self.growth = max(gross - self.borrow_cost, ruin)
        self.held = weights * np.where(self.growth > ruin, outlook.growth / self.growth, 0.0)
        leaving = outlook.leaving(parameters.sells_suspended)
        self.days_leaving = np.where(outlook.live, 0, self.days_leaving + leaving)
        return gross, gross != 1.0 and not outlook.is_holiday(weights, parameters.shut_share)

    def decide(self, outlook: Outlook) -> Allocation:
        definition, parameters = self.definition, self.parameters
        mandate = Mandate(
            definition,
            outlook.over(definition.horizon),
            self.held,
            self.days_leaving,
            parameters,
            self.views,
            variance_ratio=self.errors.ratio if parameters.calibrated else 1.0,
            # Limits rest on it, so tracking error is never taken to be less than the model says.
            tracking_ratio=max(self.tracking_errors.ratio, 1.0),
            earlier=self.policy,
        )
        policy = self.policy = mandate.policy
        weights, notes = rebalance(mandate)
        trades, turnover, cost, mean = _traded(weights, self.held, policy.costs, outlook.mean)
        sold = sum(map(abs, self.exits.values()))
        cost += definition.cost * sold
        net_growth = max(self.growth * (1.0 - cost), parameters.ruin)
        notes = (_RUINED,) if net_growth == parameters.ruin else notes
        self.tracked, self.tracking_volatility, tracking_error = None, 0.0, None
        if definition.tracks:
            with suppress(MandateError):
                self.tracked = mandate.tracked
                self.tracking_volatility = outlook.volatility(weights - self.tracked)
                tracking_error = mandate.annual_tracking_error(weights)
        groups, (baseline, blend) = tuple(policy.group_totals(weights)), _returns(mandate)
        return Allocation(
            weights=weights,
            trades=trades,
            exits=dict(self.exits),
            expected_return=mean,
            **self._risk(weights, outlook, mean),
            risk_level=definition.risk_level,
            turnover=turnover + sold,
            cost=cost,
            value=self.previous_value * net_growth,
            net_return=log(net_growth),
            note=" ".join([*notes, *remarks(mandate, weights, groups)]) or None,
            tracking_error=tracking_error,
            active_return=self.active_return,
            borrow_cost=self.borrow_cost,
            groups=groups,
            baseline=baseline,
            blend=blend,
        )

    def _risk(self, weights: Vector, outlook: Outlook, mean: float) -> dict[str, Any]:
        level = self.definition.risk_level
        if self.parameters.calibrated or outlook.forecast is None:
            spread = outlook.volatility(weights)
            return self.errors.figures(mean, spread, level)._asdict() | {"model_volatility": spread}
        figures = figures_of(weights, outlook.returns, level)
        return figures | {"model_volatility": figures["volatility"]}

    def relabel(
        self, before: Sequence[str], after: Sequence[str], names: Mapping[str, str]
    ) -> None:
        """Follow a change of symbols. `names` maps each one that stays to its name `after`."""
        places = {symbol: place for place, symbol in enumerate(after)}
        held, days_leaving = np.zeros(len(after)), np.zeros(len(after), dtype=np.int64)
        for symbol, weight, days in zip(before, self.held, self.days_leaving, strict=True):
            if symbol in names:
                held[places[names[symbol]]], days_leaving[places[names[symbol]]] = weight, days
            elif weight:
                self.exits[symbol] = self.exits.get(symbol, 0.0) - float(weight)
        self.held, self.days_leaving, self.tracked = held, days_leaving, None
        self.definition = self.definition.relabelled(names)
        self.views = self.views and self.views.relabelled(names)

    def to_bytes(self) -> bytes:
        facts: dict[str, Any] = {
            "definition": self.definition.model_dump(mode="json"),
            "views": self.views and self.views.model_dump(mode="json"),
            "exits": self.exits,
            "previous_value": self.previous_value,
            "growth": self.growth,
            "borrow_cost": self.borrow_cost,
            "active_return": self.active_return,
            "tracking_volatility": self.tracking_volatility,
        }
        for name, errors in (("record", self.errors), ("tracking", self.tracking_errors)):
            facts[name] = {"ratio": errors.ratio, "weight": errors.weight}
        arrays = {"held": self.held, "days_leaving": self.days_leaving}
        arrays |= {} if self.tracked is None else {"tracked": self.tracked}
        return pack("portfolio", facts, arrays | {"errors": self.errors.errors})

    @classmethod
    @reader("portfolio")
    def from_bytes(cls, data: bytes, parameters: PortfolioParameters) -> Self:
        facts, arrays = unpack("portfolio", data)
        views, learning = facts.pop("views", None), parameters.errors
        tracking = facts.pop("tracking", {"weight": learning.prior_days})
        return cls(
            definition=Definition.model_validate(facts.pop("definition")),
            parameters=parameters,
            errors=ForecastErrors(learning, **facts.pop("record"), errors=arrays["errors"]),
            tracking_errors=ForecastErrors(learning, **tracking),
            held=arrays["held"],
            days_leaving=arrays["days_leaving"],
            views=views and Views.model_validate(views),
            tracked=arrays.get("tracked"),
            **facts,
        )


@fused
def _traded(
    weights: Vector, held: Vector, costs: Vector, means: Vector
) -> tuple[Vector, float, float, float]:
    """The trades, their sum and their cost, and the expected return after them."""
    trades = weights - held
    sizes = np.abs(trades)
    return trades, float(sizes.sum()), float(costs @ sizes), float(means @ weights)


def _returns(mandate: Mandate) -> tuple[Vector, Vector] | tuple[None, None]:
    """The annual baseline and blend. Where they fail, so has the decision, whose note says why."""
    if mandate.definition.rule == "mean-variance":
        with suppress(MandateError, NumericalError, ArithmeticError, RuntimeError, ValueError):
            periods = mandate.periods_per_year
            return periods * mandate.baseline, periods * mandate.blend
    return None, None
