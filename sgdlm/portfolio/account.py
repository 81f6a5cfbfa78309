"""One portfolio through time: its holdings drift, it trades, and its value is tracked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import log, sqrt
from typing import Self

import numpy as np

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Indices, Vector
from sgdlm.portfolio.allocation import Allocation
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.forecast_errors import ForecastErrors
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import Parameters
from sgdlm.portfolio.rebalance import rebalance

_RUINED = "The portfolio lost all its value today, and starts again from cash."


@dataclass(eq=False)
class Account:
    """The state just before the latest close's trades, from which `decide` can be repeated."""

    definition: Definition
    parameters: Parameters
    errors: ForecastErrors
    held: Vector
    days_leaving: Indices
    exits: dict[str, float] = field(default_factory=dict)
    previous_value: float = 1.0
    growth: float = 1.0

    @classmethod
    def in_cash(cls, definition: Definition, parameters: Parameters, size: int) -> Self:
        errors = ForecastErrors.start(parameters.errors)
        return cls(definition, parameters, errors, np.zeros(size), np.zeros(size, dtype=np.int64))

    def drift(self, last: Allocation, growth: Vector, days: int, outlook: Outlook) -> None:
        """Carry `last` over `days` trading days, in which each holding changed by `growth`."""
        self.previous_value, self.exits = last.value, {}
        self.growth = max(1.0 + float(last.weights @ (growth - 1.0)), self.parameters.ruin)
        self.held = last.weights * (
            growth / self.growth if self.growth > self.parameters.ruin else 0.0
        )
        self.days_leaving = np.where(outlook.tradable, 0, self.days_leaving + outlook.leaving)
        # A day on which no holding was priced says nothing about risk.
        if last.model_volatility > 0 and self.growth != 1.0:
            error = log(self.growth) - days * last.expected_return
            self.errors.observe(error / sqrt(days), last.model_volatility)

    def decide(self, outlook: Outlook) -> Allocation:
        definition = self.definition
        days_left = np.clip(definition.phase_out_days + 1 - self.days_leaving, 1, None)
        pinned = self.held - outlook.leaving * self.held / days_left
        weights, note = rebalance(definition, outlook, self.held, pinned)
        trades = weights - self.held
        turnover = float(np.abs(trades).sum()) + sum(map(abs, self.exits.values()))
        cost = definition.cost * turnover
        net_growth = max(self.growth * (1.0 - cost), self.parameters.ruin)
        mean = float(outlook.mean @ weights)
        model_volatility = sqrt(max(float(weights @ outlook.covariance @ weights), 0.0))
        return Allocation(
            weights=weights,
            trades=trades,
            exits=dict(self.exits),
            expected_return=mean,
            model_volatility=model_volatility,
            **self.errors.figures(mean, model_volatility, definition.risk_level)._asdict(),
            risk_level=definition.risk_level,
            turnover=turnover,
            cost=cost,
            value=self.previous_value * net_growth,
            net_return=log(net_growth),
            note=_RUINED if net_growth == self.parameters.ruin else note,
        )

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
        self.held, self.days_leaving = held, days_leaving
        self.definition = self.definition.relabelled(names)

    def to_bytes(self) -> bytes:
        facts = {
            "definition": self.definition.model_dump(mode="json"),
            "exits": self.exits,
            "previous_value": self.previous_value,
            "growth": self.growth,
            "record": {"ratio": self.errors.ratio, "weight": self.errors.weight},
        }
        arrays = {"held": self.held, "days_leaving": self.days_leaving}
        return pack("portfolio", facts, arrays | {"errors": self.errors.errors})

    @classmethod
    @reader("portfolio")
    def from_bytes(cls, data: bytes, parameters: Parameters) -> Self:
        facts, arrays = unpack("portfolio", data)
        return cls(
            definition=Definition.model_validate(facts.pop("definition")),
            parameters=parameters,
            errors=ForecastErrors(
                parameters.errors, **facts.pop("record"), errors=arrays["errors"]
            ),
            held=arrays["held"],
            days_leaving=arrays["days_leaving"],
            **facts,
        )
