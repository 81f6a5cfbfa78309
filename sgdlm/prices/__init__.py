"""Reads the price files that people have."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sgdlm.prices.errors import AmbiguityError
from sgdlm.prices.options import ReadOptions

if TYPE_CHECKING:
    from sgdlm.prices.reader import read_prices
    from sgdlm.prices.series import read_series

__all__ = ["AmbiguityError", "ReadOptions", "read_prices", "read_series"]

_HOMES = {"read_prices": "reader", "read_series": "series"}


def __getattr__(name: str) -> Any:
    # The command line builds its flags from the options, and must start without pandas.
    if name not in _HOMES:
        raise AttributeError(f"module 'sgdlm.prices' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
