"""An asset with terms and a last day, whose value changes as the clock runs."""

import datetime as dt
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from sgdlm.arrays import Indices, Matrix
from sgdlm.instruments.instrument import Asset, Stack
from sgdlm.kernels.layout import Array


class Settlement(NamedTuple):
    left: "Contract | None"
    cash: float
    """In the contract's currency."""
    delivered: Asset | None = None


@dataclass(frozen=True)
class Contract(Asset):
    """Its other fields are terms, which do not add up. `CLOCK` is among its series."""

    units: float
    ends: dt.date

    @property
    def identity(self) -> Hashable:
        return self.times(0)

    @property
    def quantity(self) -> float | None:
        return self.units

    def times(self, factor: float) -> Self:
        return replace(self, units=self.units * factor)

    def plus(self, like: Self) -> Self:
        return replace(self, units=self.units + like.units)

    @property
    def due(self) -> dt.date:
        """The next day on which it pays or delivers."""
        return self.ends

    @property
    def deliverable(self) -> Asset | None:
        """None of what it may deliver."""
        return None

    @abstractmethod
    def settled(self, date: dt.date, price: float) -> Settlement:
        """All that was due by `date`, at that `price` of the series that it is `priced_by`."""

    @abstractmethod
    def described(self, symbol: str) -> str:
        """In a few words. The `symbol` is that of the series that it is `priced_by`."""

    @classmethod
    @abstractmethod
    def stacked(cls, alike: Sequence[Self]) -> Stack: ...

    def value(self, levels: Array) -> Array:
        stack, state = self._alone(levels)
        return stack.value(state).reshape(levels.shape[1:])

    def sensitivities(self, levels: Matrix) -> Matrix:
        stack, state = self._alone(levels)
        return stack.sensitivities(state).reshape(levels.shape)

    def _alone(self, levels: Matrix) -> tuple[Stack, Any]:
        stack, rows = self.stacked([self]), np.arange(len(self.series))[:, None]
        return stack, stack.state(levels.reshape(len(rows), -1), rows)


def series_of(alike: Sequence[Contract]) -> tuple[Indices, ...]:
    return tuple(np.array([each.series for each in alike]).T)


def plainly(number: float) -> str:
    """As a strike or an amount is written."""
    return f"{number:,.10g}" if abs(number) < 1e9 else f"{number:,.0f}"
