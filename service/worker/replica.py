"""A model's state in memory, and how to get it back from the database."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from sgdlm.desk import Desk, Report
from sgdlm.errors import NewerFormatError, SnapshotError
from sgdlm.market import Close
from sgdlm.service import desks
from sgdlm.service.store import snapshots
from sgdlm.service.store.changes import Change
from sgdlm.service.store.closes import CloseRow
from sgdlm.service.store.database import Database
from sgdlm.service.store.log import Placed
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.service.worker.bookkeeper import Bookkeeper
from sgdlm.service.worker.inputs import SideInputs

log = logging.getLogger(__name__)


@dataclass
class Replica:
    """The state at one position of one revision's log."""

    desk: Desk
    revision: int
    position: LogPosition
    inputs: SideInputs
    unsaved_seconds: float = 0.0
    """The work that would be done again if this state were lost."""
    saving_seconds: float = 0.0
    """What its last snapshot took."""
    run_length: int = 1
    """How many closes to give the desk at once."""
    saved_bytes: int = 0
    books: Bookkeeper | None = None

    def apply(self, entries: Sequence[Placed]) -> Iterator[Report | None]:
        """Take entries. There is no report before the first close, nor of a book.

        After an error, `position` is that of the entry at fault.
        """
        for _, group in groupby(entries, self._run_of):
            positions, run = zip(*group, strict=True)
            before, self.position = self.position, positions[0]
            for join, change in self._history.joins.items():
                if join.has_come(self.position) and not join.has_come(before):
                    desks.apply(self.desk, change)
            reports: Iterator[Report | None]
            if isinstance(run[0], Change):
                reports = iter([self._change(run[0], before)])
            else:
                self.inputs.intervene(self.desk, before, self.position)
                closes, settings = map(self._open, run), self.desk.model.settings
                reports = self.desk.run(self.inputs.joined(closes, self.position, settings))
            for position in positions:
                self.position = position
                yield next(reports)

    @property
    def _history(self) -> UniverseHistory:
        return self.inputs.universes

    def _run_of(self, placed: Placed) -> object:
        """The same for closes between which nothing else happens to the desk."""
        position, entry = placed
        return (
            type(entry),
            position.change,
            [join.has_come(position) for join in self._history.joins],
            self.inputs.stage(position),
        )

    def _open(self, row: CloseRow) -> Close:
        close = row.open()
        if close.date.isoformat() <= self._history.setup.get("adjusted_until", ""):
            return replace(close, adjusted=True, adjusted_series={})
        return close

    def _change(self, entry: Change, before: LogPosition) -> Report | None:
        refusal = desks.replay(self.desk, entry)
        self.inputs.intervene(self.desk, before, self.position)
        if entry.kind in ("book", "predictor", "void"):
            return None
        report = self.desk.report()
        return report and replace(report, warnings=(*report.warnings, *refusal))


def restore(database: Database, model: ModelRow, held: Replica | None, device: str) -> Replica:
    """The latest state to be had that is not past the work done: in memory, saved, or blank."""
    revision = model.last_revision
    if held and (held.revision != revision or held.position > model.done):
        held = None
    if held and held.position == model.done:
        return held
    with database.connect() as connection:
        inputs = SideInputs(connection, model)
        saved = snapshots.keys(connection, model, revision)
    for key in saved:
        if key.position > model.done or (held and key.position <= held.position):
            continue
        with database.connect() as connection:
            data = snapshots.load(connection, model, key)
        try:
            desk = Desk.from_bytes(data or b"", device=device)
            return Replica(desk, revision, key.position, inputs)
        except NewerFormatError:
            raise
        except SnapshotError as error:
            log.warning("%s: rebuilding from before %s. %s", model.name, key.date, error)
            with database.write(notify=False) as connection:
                snapshots.discard(connection, model, [key])
    return held or Replica(
        desks.blank_desk(inputs.universes.setup, device), revision, LogPosition(), inputs
    )
