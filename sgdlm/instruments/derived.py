"""Levels that drive contracts, but are no series of the model. Their numbers are negative."""

from enum import IntEnum
from typing import NamedTuple

from sgdlm.arrays import Indices

DAYS_A_YEAR = 365
_DAYS = 2**20  # more than any date's ordinal


class Derived(IntEnum):
    CLOCK = 0
    """The date, as its ordinal. All the states of one batch share it."""
    FORECAST = 1
    """The model's annual volatility of a series, for the coming month."""
    OWN_VOLATILITY = 2
    """A factor on the implied volatility of one expiry. It and the next are 1 at every close."""
    OWN_PRICE = 3
    """A factor on the underlying's price, as the options of one expiry see it."""

    def of(self, series: int = 0, day: int = 0) -> int:
        return -1 - (int(self) + len(Derived) * (day + _DAYS * series))


CLOCK = Derived.CLOCK.of()


class Origins(NamedTuple):
    kinds: Indices
    series: Indices
    days: Indices


def origins(derived: Indices) -> Origins:
    """The arguments of `Derived.of` that gave these numbers."""
    rest, kinds = divmod(-1 - derived, len(Derived))
    return Origins(kinds, *divmod(rest, _DAYS))
