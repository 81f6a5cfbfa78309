"""Reads the position files of brokers and funds."""

from typing import TYPE_CHECKING, Any

from sgdlm.positions.options import PositionOptions
from sgdlm.positions.statement import Holding, Statement

if TYPE_CHECKING:
    from sgdlm.positions.reader import read_positions

__all__ = ["Holding", "PositionOptions", "Statement", "read_positions"]


def __getattr__(name: str) -> Any:
    # The command line builds its flags from the options, and must start without pandas.
    if name != "read_positions":
        raise AttributeError(f"module 'sgdlm.positions' has no attribute {name!r}")
    from sgdlm.positions.reader import read_positions

    return read_positions
