"""Reads the position files of brokers and funds."""

from sgdlm.positions.options import PositionOptions
from sgdlm.positions.statement import Holding, Statement

__all__ = ["Holding", "PositionOptions", "Statement"]
