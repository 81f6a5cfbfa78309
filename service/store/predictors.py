"""A model's named predictors, and their dated rows.

Each has a key in the setup, since adding or deleting one restates the whole past. Rows are only
ever added, each under the change that logged its upload. Of those for a date, the last counts that
has not been undone.
"""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, func, select

from sgdlm.archive import Arrays, pack, reader, unpack
from sgdlm.arrays import Indices, Vector
from sgdlm.service.store.bulk import insert_rows
from sgdlm.service.store.changes import Setup
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import predictor_rows

SHARED = -1
"""Stands for the identity of the one column that all series share."""
_KEY = "predictor:"
_ROWS = predictor_rows.c


class NamedPredictor(NamedTuple):
    name: str
    number: int
    """Of the change that logged its first rows. Earlier ones are of a namesake that was deleted."""
    shared: bool

    def amendment(self, *, deleted: bool = False) -> Setup:
        facts = {"number": self.number, "shared": self.shared}
        return {_KEY + self.name: None if deleted else facts}


def named_in(setup: Setup) -> dict[str, NamedPredictor]:
    """In the order in which they came."""
    found = (
        NamedPredictor(k.removeprefix(_KEY), **v) for k, v in setup.items() if k.startswith(_KEY)
    )
    return {each.name: each for each in sorted(found, key=lambda each: each.number)}


class PredictorRows:
    """Those of one predictor that stand, up to the model's last change."""

    def __init__(
        self,
        connection: Connection,
        model: ModelRow,
        predictor: NamedPredictor,
        void: Collection[int],
    ) -> None:
        self._connection, self.predictor = connection, predictor
        self._standing: list[ColumnElement[bool]] = [
            _ROWS.model_id == model.id,
            _ROWS.name == predictor.name,
            _ROWS.change.between(predictor.number, model.last_change),
            _ROWS.change.not_in(sorted(each for each in void if each >= predictor.number)),
        ]

    def span(self) -> tuple[dt.date, dt.date, int]:
        """The first date, the last, and how many there are."""
        figures = func.min(_ROWS.date), func.max(_ROWS.date), func.count(_ROWS.date.distinct())
        first, last, count = self._connection.execute(select(*figures).where(*self._standing)).one()
        return first, last, count

    def latest(self, count: int, by: dt.date) -> list[dt.date]:
        """The last dates up to one, oldest first."""
        query = select(_ROWS.date).distinct().where(*self._standing, _ROWS.date <= by)
        return list(self._connection.scalars(query.order_by(_ROWS.date.desc()).limit(count)))[::-1]

    def between(self, start: dt.date, end: dt.date) -> dict[dt.date, bytes]:
        query = select(_ROWS.date, _ROWS.data).where(
            *self._standing, _ROWS.date.between(start, end)
        )
        rows = self._connection.execute(query.order_by(_ROWS.date, _ROWS.change))
        return {row.date: row.data for row in rows}


def add(connection: Connection, model: ModelRow, name: str, rows: Mapping[dt.date, bytes]) -> None:
    """Store rows under a locked model's last change."""
    owner: dict[str, Any] = {"model_id": model.id, "name": name, "change": model.last_change}
    insert_rows(
        connection, predictor_rows, (owner | {"date": k, "data": v} for k, v in rows.items())
    )


def packed(series: Indices, values: Vector) -> bytes:
    """A row, of which only the values that are known are kept."""
    known = ~np.isnan(values)
    arrays: Arrays = {"series": series[known].astype(np.int32), "values": values[known]}
    return pack("predictor", {}, arrays)


@reader("predictor")
def unpacked(data: bytes) -> tuple[Indices, Vector]:
    _, arrays = unpack("predictor", data)
    return arrays["series"], arrays["values"]


def table_of(rows: Mapping[dt.date, bytes], series: Sequence[int]) -> pd.DataFrame:
    """Dates by some identities."""
    values, columns = np.full((len(rows), len(series)), np.nan), pd.Index(series)
    for row, (known, given) in zip(values, map(unpacked, rows.values()), strict=True):
        places = columns.get_indexer(pd.Index(known))
        row[places[places >= 0]] = given[places >= 0]
    return pd.DataFrame(values, index_of(rows), columns)


def index_of(dates: Iterable[dt.date]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array([*dates], "datetime64[D]"))
