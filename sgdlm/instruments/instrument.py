"""What every instrument does: it names its series, values itself, and gives its sensitivities."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.kernels.layout import Array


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

    @property
    def assets(self) -> Sequence["Asset"]:
        return (self,)

    @property
    def kind(self) -> Hashable:
        """The same for those that can be valued as one array."""
        return type(self), self.currency, len(self.series)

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

    def plus(self, like: Self) -> Self:
        return self.with_amounts(map(sum, zip(self.amounts, like.amounts, strict=True)))

    @property
    def amounts(self) -> tuple[Any, ...]:
        """Its kind's own fields."""
        return tuple(vars(self).values())[2:]

    def with_amounts(self, amounts: Iterable[Any]) -> Self:
        return type(self)(self.currency, self.series, *amounts)

    @classmethod
    def stacked(cls, alike: Sequence[Self]) -> Self:
        """Some of one `kind` as one, with each amount as a column."""
        _, series, *amounts = zip(*(vars(each).values() for each in alike), strict=True)
        join: Any = np.hstack if np.ndarray in map(type, amounts[0]) else np.array
        columns = (join(each).astype(float)[:, None] for each in amounts)
        return cls(alike[0].currency, tuple(map(join, zip(*series, strict=True))), *columns)
