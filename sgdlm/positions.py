"""Reads the position files of brokers and funds."""

from typing import TYPE_CHECKING

from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.statement import Holding, Statement
from sgdlm.lazy import importer

if TYPE_CHECKING:
    from sgdlm.files.statements.reader import read_positions

__all__ = ["Holding", "PositionOptions", "Statement", "read_positions"]

__getattr__ = importer(__name__, {"files.statements.reader": "read_positions"})
