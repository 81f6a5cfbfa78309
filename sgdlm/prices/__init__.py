"""Reads the price files that people have."""

from typing import TYPE_CHECKING, Any

from sgdlm.prices.errors import AmbiguityError
from sgdlm.prices.options import ReadOptions

if TYPE_CHECKING:
    from sgdlm.prices.reader import read_prices

__all__ = ["AmbiguityError", "ReadOptions", "read_prices"]


def __getattr__(name: str) -> Any:
    # The command line builds its flags from the options, and must start without pandas.
    if name != "read_prices":
        raise AttributeError(f"module 'sgdlm.prices' has no attribute {name!r}")
    from sgdlm.prices.reader import read_prices

    return read_prices
