"""The cells of a table that hold its prices, and whose and of when each one is."""

from dataclasses import dataclass

from sgdlm.arrays import Indices
from sgdlm.files.prices.layout import Layout
from sgdlm.wording import quoted


@dataclass(frozen=True)
class PriceBody:
    """Its cells are numbered row after row, with one in each row for each of the layout's picks."""

    layout: Layout
    rows: Indices  # those that have a date
    moments: Indices  # seconds since 1970, for each row
    symbols: list[str]
    series: Indices  # for each cell, into symbols

    def cite(self, at: int) -> str:
        """A cell's line, text and symbol, for a message."""
        grid, picks, symbol = (
            self.layout.table.grid,
            self.layout.picks,
            self.symbols[self.series[at]],
        )
        row, column = self.rows[at // len(picks)], picks[at % len(picks)].label.column
        owner = f" for {symbol}" if symbol else ""
        return f"{grid.at(row)}: {quoted(grid.take([row], [column])[0].as_py())}{owner}"
