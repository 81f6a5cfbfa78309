"""A model's symbols, portfolios and views after its logged changes, with none of its closes."""

import datetime as dt
import zlib
from contextlib import suppress

import numpy as np
from sqlalchemy import Connection

from sgdlm.archive import pack, reader, unpack
from sgdlm.desk import Desk, DeskOutline
from sgdlm.errors import InputError, SnapshotError
from sgdlm.portfolio.ledger import Ledger
from sgdlm.service import desks
from sgdlm.service.store import changes, outlines
from sgdlm.service.store.changes import Setup
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import UniverseHistory


class Outline:
    """It goes on from the last one that was saved, and takes no change after the close `until`."""

    def __init__(
        self, connection: Connection, model: ModelRow, until: dt.date | None = None
    ) -> None:
        self._connection, universes = connection, UniverseHistory(connection, model)
        self._setup, self._start, desk = universes.setup, 0, None
        self.refused: dict[int, str] = {}
        """By number, why a revision has made some of the changes impossible."""
        if saved := outlines.latest(connection, model, self._setup, until):
            with suppress(SnapshotError):
                desk, self._start = _opened(saved.data, self._setup), saved.number
                self.refused = {int(number): cause for number, cause in saved.refused.items()}
        self.desk = desk or desks.blank_desk(self._setup, kind=DeskOutline)
        self._fault: InputError | None = None
        joins = (join for join in universes.joins.values() if join.number > self._start)
        logged = changes.of_kinds(connection, model, *desks.KINDS, after=self._start)
        for change in sorted([*joins, *map(universes.restated, logged)], key=lambda c: c.number):
            try:
                if until is None or change.date <= until:
                    desks.apply(self.desk, change)
            except InputError as error:
                self.refused[change.number] = str(error)
                self._fault = self._fault or (error if change.kind == "symbols" else None)

    def checked(self) -> Desk:
        """The desk, unless a change of symbols was refused, without which no close can be read."""
        if self._fault:
            raise self._fault
        return self.desk

    def save(self, model: ModelRow) -> None:
        """Once the desk has taken all the changes of the locked `model`."""
        if not self._fault:
            tracked = sorted(tracked_books(self._connection, model))
            row = {"refused": self.refused, "tracked": tracked, "data": _packed(self.desk)}
            outlines.save(self._connection, model, self._setup, self._start, **row)


def tracked_books(connection: Connection, model: ModelRow) -> set[str]:
    """Those that any definition has tracked, even one that has been replaced or undone."""
    number, names = outlines.last_tracked(connection, model)
    defined = changes.of_kinds(connection, model, "define", after=number)
    return {*names}.union(*(change.body.get("books", ()) for change in defined))


def _packed(desk: Desk) -> bytes:
    facts = {
        "symbols": desk.symbols,
        "benchmark": desk.universe.benchmark,
        "series": desk.universe.descriptions,
        "settings": desk.model.settings.model_dump(mode="json"),
    }
    arrays = {k: np.frombuffer(data, np.uint8) for k, data in desk._ledger.to_parts().items()}
    return zlib.compress(pack("outline", facts, arrays), 1)


@reader("outline")
def _opened(data: bytes, setup: Setup) -> Desk:
    """A definition is not checked again: it stands even if a later change has made it unfit."""
    try:
        facts, arrays = unpack("outline", zlib.decompress(data))
    except zlib.error as error:
        raise SnapshotError(f"This outline is damaged: {error}.") from error
    desk = desks.blank_desk(setup | facts | {"portfolios": {}}, kind=DeskOutline)
    parts = {name: part.tobytes() for name, part in arrays.items()}
    desk._ledger = Ledger.from_parts(parts, desk._ledger.parameters)
    return desk
