"""What every instrument does: it names its series, values itself, and gives its sensitivities."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from sgdlm.arrays import Indices, Matrix
from sgdlm.kernels.layout import Array

GREEKS = "delta", "gamma", "vega", "theta", "dv01"


class Instrument(ABC):
    """`levels` has a row for each of its `series`: a price, or a rate's level in percent.

    Its last axis runs over states of the market.
    """

    currency: str | None
    series: Any

    @abstractmethod
    def value(self, levels: Array) -> Array:
        """In its own currency. The levels may be a GPU's, so use only operators and methods."""

    @abstractmethod
    def sensitivities(self, levels: Matrix) -> Matrix:
        """For each series, its profit from a log return of 1, or from a rise of one point."""

    @property
    @abstractmethod
    def assets(self) -> Sequence["Asset"]:
        """What it is made of."""


class Stack(Protocol):
    """Assets of one kind, which are valued as one array: positions by states."""

    @property
    def currency(self) -> str | None: ...
    @property
    def series(self) -> tuple[Any, ...]:
        """Each is an array over the positions."""

    def state(self, levels: Array, rows: Indices) -> Any:
        """What the other methods take, from a basket's levels and the rows of `series` in them."""

    def value(self, state: Any, /) -> Array: ...
    def sensitivities(self, state: Any, /) -> Matrix: ...
    def figures(self, state: Any, /) -> Mapping[str, Matrix]:
        """In one state, those of the `GREEKS` that it has, and what else tells of its value."""

    def around(self, state: Any, /) -> "Stack":
        """One that is quicker for many states near this one."""


@dataclass(frozen=True)
class Asset(Instrument):
    """One holding, or with arrays for its numbers, many of one kind in one currency.

    A kind's own fields are amounts, which add up between like holdings.
    """

    currency: str | None
    series: tuple[Any, ...]

    label: ClassVar[str] = "other"
    """Tells it from another holding of the same name."""
    terms: ClassVar[dict[str, Any]] = {}
    """The fields of a position that make another of its kind."""
    is_cash: ClassVar[bool] = False
    is_debt: ClassVar[bool] = False
    """Whether it has no delta, and is exposed by its value."""
    is_exchange: ClassVar[bool] = False
    """Whether it only swaps one currency for another."""

    @property
    def assets(self) -> Sequence["Asset"]:
        return (self,)

    @property
    def kind(self) -> Hashable:
        """The same for those that can be valued as one array."""
        return type(self), self.currency, len(self.series)

    @property
    def identity(self) -> Hashable:
        """The same for those that add up to one holding."""
        return self.kind, self.series

    @property
    def priced_by(self) -> int | None:
        """The series whose splits and dividends it follows, and without which it has no value."""
        return self.series[0] if self.series else None

    @property
    def quantity(self) -> float | None:
        """In units of its series, if it is counted so."""
        return None

    @property
    def shares(self) -> float | None:
        """The same, if they are paid for in full, so that a portfolio's orders can trade them."""
        return None

    def after(self, ratio: float, dividend: float) -> tuple[Self, float]:
        """What a split of its first series leaves of it, and what a dividend then pays."""
        return self, 0.0

    def times(self, factor: float) -> Self:
        return self.with_amounts(each * factor for each in self.amounts)

    def reported_in(self, currency: str | None) -> Self:
        """As a book in that currency holds it. One that names no currency is in the book's."""
        return self if self.currency else replace(self, currency=currency)

    def plus(self, like: Self) -> Self:
        return self.with_amounts(map(sum, zip(self.amounts, like.amounts, strict=True)))

    @property
    def amounts(self) -> tuple[Any, ...]:
        """Its kind's own fields."""
        return tuple(vars(self).values())[2:]

    def with_amounts(self, amounts: Iterable[Any]) -> Self:
        return type(self)(self.currency, self.series, *amounts)

    @classmethod
    def stacked(cls, alike: Sequence[Self]) -> Stack:
        """Some of one `kind` as one, with each amount as a column."""
        _, series, *amounts = zip(*(vars(each).values() for each in alike), strict=True)
        join: Any = np.hstack if np.ndarray in map(type, amounts[0]) else np.array
        columns = (join(each).astype(float)[:, None] for each in amounts)
        return cls(alike[0].currency, tuple(map(join, zip(*series, strict=True))), *columns)

    def state(self, levels: Array, rows: Indices) -> Array:
        return levels[rows]

    def figures(self, levels: Matrix) -> Mapping[str, Matrix]:
        return {"delta": self.sensitivities(levels).sum(axis=0)}

    def around(self, levels: Matrix) -> Self:
        return self
