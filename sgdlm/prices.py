"""Reads the price files that people have."""

from typing import TYPE_CHECKING

from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.options import ReadOptions
from sgdlm.lazy import importer

if TYPE_CHECKING:
    from sgdlm.files.prices.reader import read_prices
    from sgdlm.files.prices.series import read_series

__all__ = ["AmbiguityError", "ReadOptions", "read_prices", "read_series"]

__getattr__ = importer(
    __name__, {"files.prices.reader": "read_prices", "files.prices.series": "read_series"}
)
