"""One turn on a leased model: some entries of its log, then one commit of all they produced."""

import datetime as dt
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, islice, pairwise
from typing import Any

from sqlalchemy import Connection

from sgdlm.desk import Report
from sgdlm.service.alerts import review
from sgdlm.service.packing import result_row
from sgdlm.service.store import (
    changes,
    events,
    leases,
    log,
    models,
    pruning,
    results,
    revisions,
    schema,
    snapshots,
)
from sgdlm.service.store.bulk import FEWEST_FOR_COPY, Values
from sgdlm.service.store.changes import Change
from sgdlm.service.store.database import Database, Now
from sgdlm.service.store.events import Message
from sgdlm.service.store.log import Placed
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.worker import messages
from sgdlm.service.worker.bookkeeper import Bookkeeper
from sgdlm.service.worker.replica import Replica

# Long enough to make a commit's cost small, short enough to keep other models waiting little.
_SECONDS = 1.0
_FEWEST_ENTRIES, _MOST_ENTRIES = 50, 2000
# Closes go to the desk in runs, between which the clock is looked at.
_RUN_SECONDS = 0.5
# During a load, a snapshot waits until it guards this many times its own cost in work.
_WORK_PER_SAVING = 20


class Batch:
    def __init__(
        self,
        database: Database,
        model: ModelRow,
        replica: Replica,
        keep_revisions: int | None = None,
    ) -> None:
        self._database = database
        self._keep_revisions = keep_revisions
        self._model = model
        self._replica = replica
        self._rows: list[Values] = []
        self._transaction = ExitStack()
        self._begun: Connection | None = None
        self._messages: list[Message] = []
        self._applied = 0
        self._at_fork = self._books_changed = False
        self._seconds_each = model.cycle_seconds

    def run(self, *, stop_before: LogPosition | None = None) -> None:
        """Work until the time is up. `stop_before` leaves a doubtful entry for the next batch."""
        model, replica = self._model, self._replica
        with self._database.read() as connection:
            entries = log.read(connection, model, replica.position, self._entries_wanted())
            replica.inputs.read(connection, model, entries)
        start = time.perf_counter()
        if not (replica.books and replica.books.serves(model)):
            replica.books = Bookkeeper(self._database, model)
        self._books = replica.books
        self._books.begin(model)
        rows = self._work(entries, start, stop_before)
        self._rows = list(islice(rows, FEWEST_FOR_COPY))
        # Other work may be slow or need the database, and must not hold a statement open.
        only_closes = not any(isinstance(entry, Change) for _, entry in entries)
        is_quick = len(self._rows) == FEWEST_FOR_COPY and only_closes and not self._books.has_books
        if is_quick and not self._database.is_sqlite:
            self._stream(rows)
        self._rows += rows
        replica.unsaved_seconds += time.perf_counter() - start

    def _stream(self, rows: Iterator[Values]) -> None:
        """Begin the commit's transaction now, so that the server stores rows as they are made.

        The model is not locked until `commit`, which rolls all back if the lease is lost by then.
        """
        with ExitStack() as transaction:
            connection = transaction.enter_context(self._database.write())
            # An heir ends the connections that are open as it takes over, but no later one.
            if leases.fence(connection, self._model, lock=False):
                revisions.add_rows(schema.results, connection, self._model, chain(self._rows, rows))
                self._rows, self._begun = [], connection
                self._transaction = transaction.pop_all()

    def _work(
        self, entries: list[Placed], start: float, stop_before: LogPosition | None
    ) -> Iterator[Values]:
        """Take entries, and give their rows of results."""
        model, replica, count = self._model, self._replica, 0
        while count < len(entries) and not (self._has_caught_up() or self._at_fork):
            (position, entry), began = entries[count], time.perf_counter()
            if count and (position == stop_before or began - start > _SECONDS):
                break
            kind = entry.kind if isinstance(entry, Change) and position > model.done else None
            if kind in ("book", "symbols") and not self._books.catch_up(position, start + _SECONDS):
                break
            run = self._run_in(entries[count : count + replica.run_length], stop_before)
            yield from self._take(run)
            count, now = count + len(run), time.perf_counter()
            # A change may have made the days slow, so runs grow from short ones.
            in_time = int(len(run) * _RUN_SECONDS / (now - began + 1e-9)) + 1
            replica.run_length = min(2 * len(run), in_time)
            self._seconds_each = (now - start) / count
        self._announce_books()

    def _run_in(self, entries: list[Placed], stop_before: LogPosition | None) -> list[Placed]:
        """The first entry, and after a close the others up to where the batch may have to end."""
        model = self._model
        fork, shown = model.done, max(model.head, model.done)
        for count, ((last, entry), (position, following)) in enumerate(pairwise(entries), 1):
            ends = position == stop_before or (model.replaying and (last == fork or last >= shown))
            if ends or isinstance(entry, Change) or isinstance(following, Change):
                return entries[:count]
        return entries

    def _take(self, run: list[Placed]) -> Iterator[Values]:
        model, done = self._model, self._model.done
        for (position, entry), report in zip(run, self._replica.apply(run), strict=True):
            # Up to `done`, this only rebuilds a state whose results are stored already.
            if position > done:
                self._applied += 1
                if report:
                    self._announce_books()
                    yield self._record(position, entry, report)
                elif isinstance(entry, Change) and entry.kind == "book" and not model.replaying:
                    self._books_changed = True
        # Prices that are late today are late tomorrow, and that replay can start from here.
        self._at_fork = model.replaying and self._replica.position == done

    def _announce_books(self) -> None:
        """Once for a run of changes, since each one's message would hold every book."""
        if self._books_changed:
            self._messages += self._books.message()
            self._books_changed = False

    def _entries_wanted(self) -> int:
        """A few more than there will be time for, at the pace of the batch before."""
        pace = self._model.cycle_seconds
        due = int(1.25 * _SECONDS / pace) if pace else 0
        return min(max(due, _FEWEST_ENTRIES), _MOST_ENTRIES)

    def _has_caught_up(self) -> bool:
        """Whether a replay has come as far as what readers see, so that it can take its place."""
        model = self._model
        return model.replaying and self._replica.position >= max(model.head, model.done)

    def _record(self, position: LogPosition, entry: log.Entry, report: Report) -> Values:
        model = self._model
        row = result_row(position, report, closed=not isinstance(entry, Change))
        kind = entry.kind if isinstance(entry, Change) else None
        if kind is None:
            self._books.close(report, row["forecast"], position)
        elif kind == "interventions":
            self._books.intervene(report, row["forecast"], position)
        if model.replaying:
            return row
        # Stress comes last, so that whoever hears it finds the latest forecast and weights there.
        is_news = kind == "interventions" if isinstance(entry, Change) else entry.announced
        if is_news or kind == "symbols":
            self._messages.append(messages.forecast(model, report))
        if is_news or kind:
            self._messages.append(messages.weights(model, report))
        if is_news and self._books.has_books:
            self._messages += self._books.message()
        self._messages += messages.stress(model, [row["stress"]])
        return row

    def commit(self) -> bool:
        """Store the results and events, or nothing if the lease was lost or the log corrected."""
        with self._transaction as transaction:
            connection = self._begun or transaction.enter_context(self._database.write())
            model = leases.fence(connection, self._model)
            if model is None:
                if self._begun:
                    connection.exec_driver_sql("ROLLBACK; BEGIN")
                return False
            revisions.add_rows(schema.results, connection, model, self._rows)
            done, pending = max(model.done, self._replica.position), model.pending - self._applied
            self._messages = self._books.store(connection, model, done.change, self._messages)
            values: dict[str, Any] = {
                "done_date": done.date,
                "done_change": done.change,
                "pending": pending,
                "device": self._replica.desk.model.device,
                "cycle_seconds": self._seconds_each,
            }
            at_end = not pending and self._replica.position == done
            if not model.replaying or self._has_caught_up() or at_end:
                news = (
                    self._restatement(connection, model, done)
                    if model.replaying
                    else self._messages
                )
                values["last_event"] = events.add(connection, model, news)
                values |= {
                    "revision": model.last_revision,
                    "as_of": done.date,
                    "change": done.change,
                }
            self._model = models.amend(connection, model, **values)
            review.after_closes(connection, self._model, model.as_of)
            if (self._model.change, self._model.revision) != (model.change, model.revision):
                review.after_changes(connection, self._model)
            if self._model.revision != model.revision:
                pruning.prune_old(connection, self._model, self._keep_revisions)
        return True

    def save(self) -> bool:
        """Store the state and end the lease. Subscribers need not wait for this, so it is apart."""
        replica, start = self._replica, time.perf_counter()
        due = self._at_fork or replica.unsaved_seconds >= _WORK_PER_SAVING * replica.saving_seconds
        wanted = replica.position.date != NO_DATE and (due or self._is_finished(self._model))
        state = replica.desk.to_bytes() if wanted else None
        with self._database.write() as connection:
            model = leases.fence(connection, self._model)
            if model is None:
                return False
            if state:
                snapshots.save(connection, model, replica.position, state)
                events.prune(connection, model)
            since = None if self._is_finished(model) else Now()
            models.amend(connection, model, leased=False, crashes=0, waiting_since=since)
        if state:
            replica.unsaved_seconds, replica.saving_seconds = 0.0, time.perf_counter() - start
            replica.saved_bytes = len(state)
        return True

    def _is_finished(self, model: ModelRow) -> bool:
        return not (model.pending or model.replaying or self._replica.position < model.done)

    def _restatement(
        self, connection: Connection, model: ModelRow, done: LogPosition
    ) -> list[Message]:
        """Publish a revision: its notice, every stress point that it changed, and its head."""
        changed_from = revisions.publish(connection, model, done.date)
        waiting = changes.after(connection, model, done.change, model.last_change)
        if any(each.kind == "book" for each in waiting):
            self._books.redo_drafts(connection, model)
        news = [messages.revision(model, changed_from, self._replica.position.date)]
        if report := self._replica.desk.report():
            start = min(changed_from, model.as_of + dt.timedelta(days=1), report.date)
            rows = results.between(connection, model, model.last_revision, start, None, "stress")
            news += [messages.forecast(model, report), messages.weights(model, report)]
            news += self._books.message() if self._books.has_books else []
            news += messages.stress(model, (row.stress for row in rows))
        return news
