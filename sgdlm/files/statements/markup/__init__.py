"""Statements in OFX and XML, brought to the tables that any other position file gives."""

from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page
from sgdlm.files.tables.sources import Budget, File


def read_markup(file: File, options: PositionOptions, budget: Budget) -> Page | None:
    """None unless the file is in one of these formats."""
    return None
