"""Each close's usable prices, splits and dividends, which books are valued by.

They are apart from the results, so that reading ten years of them opens no forecast.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from sgdlm.archive import Arrays, pack, unpack
from sgdlm.arrays import Vector
from sgdlm.books.history import Action, Marks, actions_in, held_back_in, quoted_in
from sgdlm.market import Move, Tape
from sgdlm.service.store import closes
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.revisions import visible
from sgdlm.service.store.schema import marks
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory
from sgdlm.versions import FIRST

_PAGE = 500


def row_of(
    date: dt.date, symbols: Sequence[str], prices: Vector, move: Move | None
) -> dict[str, Any]:
    """A series goes by its place in that day's universe."""
    acted = move and (move.splits or move.dividends)
    found = actions_in(date, move, {k: place for place, k in enumerate(symbols)}) if acted else ()
    actions = [[each.effective.isoformat(), *each[2:]] for each in found]
    facts = {"held_back": list(held_back_in(move, symbols).items())}
    arrays: Arrays = {"prices": prices, "quoted": np.packbits(quoted_in(move, prices))}
    return {"date": date, "actions": actions or None, "data": pack("marks", facts, arrays)}


def unpacked(data: bytes, universe: DatedUniverse) -> Marks:
    facts, arrays = unpack("marks", data)
    quoted = np.unpackbits(arrays["quoted"], count=len(arrays["prices"])).astype(bool)
    return Marks(universe.places, arrays["prices"], quoted, dict(facts.get("held_back", ())))


def actions_of(date: dt.date, stored: Any, universe: DatedUniverse) -> list[Action]:
    identities = list(universe.places)
    found = []
    for text, place, ratio, dividend, *inferred in stored:
        effective = dt.date.fromisoformat(text)
        # The second format did not mark inferred splits, most of which are recognised late.
        is_inferred = inferred[0] if inferred else effective < date
        found.append(Action(date, effective, identities[place], ratio, dividend, is_inferred))
    return found


def between(
    connection: Connection,
    model: ModelRow,
    revision: int,
    start: dt.date,
    end: dt.date,
    column: str,
) -> Sequence[Any]:
    query = select(marks.c.date, marks.c[column]).where(visible(marks, model, revision))
    return connection.execute(query.where(marks.c.date.between(start, end))).all()


def of_first_format(
    connection: Connection, model: ModelRow, universes: UniverseHistory, until: dt.date
) -> Iterator[dict[str, Any]]:
    """The rows of the days that the first release processed, which kept none."""
    universe, date = universes.first, NO_DATE
    tape = Tape(universe.symbols, calendar=universes.setup["calendar"], version=FIRST)
    while page := [
        each for each in closes.after(connection, model, date, _PAGE) if each.date <= until
    ]:
        for stored in page:
            date, today = stored.date, universes.on(stored.date)
            if today is not universe:
                names = universe.translation(today)
                tape.remove(set(universe.symbols) - set(names))
                tape.rename(names)
                tape.add(today.symbols[len(names) :])
                universe = today
            move = tape.step(stored.open())
            yield row_of(date, tape.symbols, tape.prices, move)
