"""Reading a model's log: its closes and changes in the one order in which they apply."""

from sqlalchemy import Connection

from sgdlm.service.store import changes, closes
from sgdlm.service.store.changes import Change
from sgdlm.service.store.closes import CloseRow
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition
from sgdlm.service.store.universes import UniverseHistory

Entry = CloseRow | Change
Placed = tuple[LogPosition, Entry]


def read(connection: Connection, model: ModelRow, start: LogPosition, limit: int) -> list[Placed]:
    """The next entries after `start`, each with the position that it leads to.

    They end where `model` says, or else a close could overtake a change that came before it.
    """
    entries: list[Entry] = [*closes.after(connection, model, start.date, limit)]
    if start.change < model.last_change:
        made = changes.after(connection, model, start.change, limit)
        entries += map(UniverseHistory(connection, model).restated, made)
    # The sort is stable, so a day's close stays ahead of the changes that follow it.
    entries.sort(key=lambda entry: entry.date)
    placed, change = [], start.change
    for entry in entries[:limit]:
        change = entry.number if isinstance(entry, Change) else change
        placed.append((LogPosition(entry.date, change), entry))
    return [each for each in placed if each[0] <= model.end and each[0].change <= model.last_change]
