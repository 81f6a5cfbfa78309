"""Freeing the past as old revisions restated it. Or else each would leave a copy of all results.

Three things always stay: what the current revision or one under replay sees, each result that was
ever the model's latest, and all that a revision added once it was published.
"""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, Table, delete, func, select, update

from sgdlm.market import ConflictError
from sgdlm.service.errors import MissingError
from sgdlm.service.store import models, new_holdings
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.revisions import FIRST, every, one, visible
from sgdlm.service.store.schema import BY_REVISION, results, revisions

# A backfill that restates more than this copies enough results to be pruned without being asked.
_LONG_BACKFILL = dt.timedelta(days=30)
_BACKFILLS_KEPT_WHOLE = 3
_DAY = dt.timedelta(days=1)


class Pruned(NamedTuple):
    revision: int
    freed: int
    kept_from: dt.date | None


def prune(connection: Connection, model: ModelRow, revision: int) -> Pruned:
    """Free what one revision of a locked model has restated, and later ones restated again."""
    if revision in (model.revision, model.last_revision):
        state = "the current one" if revision == model.revision else "being replayed"
        raise ConflictError(
            f"Revision {revision} of {model.name!r} is {state}. Only earlier ones can be pruned."
        )
    if revision != FIRST and not one(connection, model, revision):
        raise MissingError(
            f"The model {model.name!r} has no revision {revision}. "
            f"The current one is {model.revision}."
        )
    freed = _free(connection, model, model.revision, [revision])
    row = one(connection, model, revision)
    return Pruned(revision, freed, row.kept_from if row else None)


def prunable(connection: Connection, model: ModelRow) -> set[int]:
    """The revisions that have results to free."""
    spare = _spare(results, connection, model, model.revision)
    return set(connection.scalars(select(results.c.revision).where(spare).distinct()))


def prune_old(connection: Connection, model: ModelRow, keep: int | None) -> None:
    """Prune all but the last `keep` published revisions, if given, and older long backfills."""
    rows = every(connection, model)
    published = [FIRST, *(row.number for row in rows if row.published)]
    if keep and len(published) > keep:
        _free(connection, model, published[-keep])
    backfills = _long_backfills(rows)
    if len(backfills) > _BACKFILLS_KEPT_WHOLE:
        older = [each for numbers in backfills[:-_BACKFILLS_KEPT_WHOLE] for each in numbers]
        _free(connection, model, backfills[-_BACKFILLS_KEPT_WHOLE][-1], older)


def _long_backfills(rows: Sequence[Row[Any]]) -> list[list[int]]:
    """Each as the revision that published it, after those which that one overtook."""
    found, together = [], []
    for row in (each for each in rows if not each.error):
        together.append(row)
        if row.published:
            dates = [each.date for each in together if each.action == "backfilled"]
            if dates and row.restated_until - min(dates) > _LONG_BACKFILL:
                found.append([each.number for each in together])
            together = []
    return found


def _spare(
    table: Table, connection: Connection, model: ModelRow, whole: int
) -> ColumnElement[bool]:
    """Selects the rows that can go, while the revisions from `whole` on stay whole."""
    whole = min(whole, new_holdings.oldest_revision(connection, model))
    own, later = revisions.alias(), revisions.alias()
    restated = select(own.c.number).where(
        own.c.model_id == model.id,
        own.c.number == table.c.revision,
        ~own.c.published | (table.c.date < own.c.restated_until),
    )
    # After the last days are withdrawn, the latest result is one that an earlier revision made.
    became_latest = select(later.c.restated_until).where(
        later.c.model_id == model.id, later.c.published, later.c.restated_until < later.c.date
    )
    old = (table.c.revision < whole) & ~visible(table, model, whole)
    overtaken = (table.c.revision > model.revision) & ~visible(table, model, model.last_revision)
    ours = table.c.model_id == model.id
    return ours & restated.exists() & table.c.date.not_in(became_latest) & (old | overtaken)


def _free(
    connection: Connection, model: ModelRow, whole: int, numbers: Collection[int] | None = None
) -> int:
    """Returns how many rows have gone."""

    def chosen(table: Table) -> ColumnElement[bool]:
        spare = _spare(table, connection, model, whole)
        return spare if numbers is None else spare & table.c.revision.in_(numbers)

    columns = results.c.revision, func.min(results.c.date), func.max(results.c.date)
    found = connection.execute(select(*columns).where(chosen(results)).group_by(columns[0]))
    spans = {number: (first, last) for number, first, last in found}
    _note_gaps(connection, model, spans)
    # The books' rows are many, and this spares most of them a closer look.
    numbers = spans.keys() if numbers is None else numbers
    freed = sum(
        connection.execute(delete(each).where(chosen(each))).rowcount for each in BY_REVISION
    )
    if freed:
        models.amend(connection, model, prunings=model.prunings + 1)
        _give_back_space(connection)
    return freed


def _note_gaps(
    connection: Connection, model: ModelRow, spans: Mapping[int, tuple[dt.date, dt.date]]
) -> None:
    """Set `kept_from` in each revision that sees results within another's span, or its own."""
    gaps: list[tuple[dt.date, dt.date]] = []
    for row in (each for each in every(connection, model) if not each.error) if spans else ():
        gaps = [(first, min(end, row.date)) for first, end in gaps if first < row.date]
        if span := spans.get(row.number):
            gaps.append((span[0], row.restated_until if row.published else span[1] + _DAY))
        if gaps and row.published:
            kept_from = min(max(end for _, end in gaps), row.restated_until)
            if kept_from > (row.kept_from or NO_DATE):
                named = revisions.c.model_id == model.id, revisions.c.number == row.number
                connection.execute(update(revisions).where(*named).values(kept_from=kept_from))


def _give_back_space(connection: Connection) -> None:
    """SQLite frees one page with each step. PostgreSQL's autovacuum needs no help."""
    if connection.dialect.name == "sqlite" and _pragma(connection, "auto_vacuum"):
        for _ in range(_pragma(connection, "freelist_count")):
            connection.exec_driver_sql("PRAGMA incremental_vacuum(1)")


def _pragma(connection: Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())
