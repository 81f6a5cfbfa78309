"""Prices that are stamped with the midnight at which their day ends."""

import numpy as np

from sgdlm.arrays import Indices
from sgdlm.files.tables.dates import DAY
from sgdlm.files.tables.table import Table
from sgdlm.files.tables.vocabulary import key

_SNAPSHOTS = {"snappedat"}
_ENDS = {"closetime", "timeclose", "endtime", "timeperiodend", "periodend"}
_STARTS = {"opentime", "timeopen", "starttime", "timeperiodstart", "periodstart"}
_LATEST = 900  # seconds after midnight, since a snapshot may run late


def closing_moments(table: Table, moments: Indices) -> Indices:
    """Elsewhere midnight is how programs write a bare date, so the names must show otherwise."""
    early = moments % DAY <= _LATEST
    if not (early.any() and _stamps_instants(table)):
        return moments
    table.grid.origin.notes.append(
        "Took each price stamped at midnight as the close of the day before. To keep the dates as "
        "they are written, put them in a column called Date."
    )
    return np.where(early, moments - moments % DAY - 1, moments)


def _stamps_instants(table: Table) -> bool:
    header = table.header[-1] if table.header else [""] * table.grid.width
    own, names = key(header[table.date]), [key(name) for name in header]
    if own in _ENDS:
        # A bar that starts on the day on which it ends has bare dates.
        starts = [at for at, name in enumerate(names) if name in _STARTS]
        return any(not table.cells(at).equals(table.cells(table.date)) for at in starts) and any(
            ":" in cell or cell.isdecimal() for cell in table.cells(table.date)[:1].to_pylist()
        )
    # CoinGecko's chart, of whose JSON the reader has noted the lists that it left out.
    chart = {"price", "marketcap", "totalvolume"} <= {name.removesuffix("s") for name in names}
    chart |= any("market_caps and total_volumes" in note for note in table.grid.origin.notes)
    return own in _SNAPSHOTS or (chart and own != "date")
