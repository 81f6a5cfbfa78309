"""Taking a write back: all that it touched is restored, as a new write."""

import datetime as dt
from collections.abc import Iterable
from typing import NoReturn

import numpy as np
from sqlalchemy import Connection

from sgdlm.desk import DeskOutline
from sgdlm.errors import InputError
from sgdlm.market import ConflictError
from sgdlm.model import Settings
from sgdlm.service import desks
from sgdlm.service.access.limits import MOST_BOOKS, MOST_PORTFOLIOS, check_size
from sgdlm.service.alerts import review
from sgdlm.service.intake import nesting, tracking
from sgdlm.service.intake.interventions import check_fit
from sgdlm.service.intake.journal import Image, flat, nested
from sgdlm.service.intake.layouts import overlaid
from sgdlm.service.intake.outline import Outline
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import activity, alerts, books, changes, closes, edits, limits, revisions
from sgdlm.service.store.changes import Setup
from sgdlm.service.store.edits import Edit, Kind
from sgdlm.service.store.interventions import InterventionLog
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, shown
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed


class DependencyError(ConflictError):
    """The later write `entry` must be undone first."""

    def __init__(self, message: str, entry: int) -> None:
        super().__init__(message)
        self.entry = entry


def undo(connection: Connection, model: ModelRow, number: int) -> Receipt:
    entry = activity.find(connection, model, number)
    if by := activity.undone(connection, model).get(number):
        raise DependencyError(
            f"Entry {number} has been undone already, by entry {by}. To bring it back, undo that.",
            by,
        )
    if not entry.has_edits:
        raise ConflictError(f"Entry {number} cannot be undone. {_why_not(entry)}")
    return _Undo(connection, model, number).run()


def _why_not(entry: activity.Entry) -> str:
    return {
        "creation": "Delete the model instead.",
        "pruning": "What it freed is gone.",
    }.get(entry.action, "The release that took it did not keep what it replaced.")


class _Undo:
    def __init__(self, connection: Connection, model: ModelRow, entry: int) -> None:
        self._connection, self._model, self._entry = connection, model, entry
        self._edits = edits.of_entry(connection, model, entry)
        self._old = UniverseHistory(connection, model)
        self._days = {dt.date.fromisoformat(each.key): each for each in self._of("close")}
        self._leaving = sorted(date for date, edit in self._days.items() if edit.before is None)
        # A later write and its undo leave nothing that could depend on this one.
        pairs = activity.undone(connection, model, after=entry)
        self._cancelled = {*pairs, *pairs.values()}

    def _of(self, kind: Kind) -> list[Edit]:
        return [edit for edit in self._edits if edit.kind == kind]

    def run(self) -> Receipt:
        overlapping = edits.overlapping(self._connection, self._model, self._entry)
        self._yield_to(overlapping, "has changed the same thing")
        self._check_leaving_days()
        revision = self._model.last_revision
        self._restore_log()
        self._restore_alerts()
        warnings = self._restore_books()
        self._restore_limits()
        rebuild = self._model.last_revision > revision and self._is_rebuild
        model = self._model
        return Receipt(model, model.end, warnings=warnings, rebuild=rebuild, undoes=self._entry)

    @property
    def _is_rebuild(self) -> bool:
        return any(edit.key == "settings" for edit in self._of("setup"))

    def _yield_to(self, entries: Iterable[int], reason: str) -> None:
        """Refuse if any of them is later and still stands. The last must be undone first."""
        if standing := {each for each in entries if each > self._entry} - self._cancelled:
            later = activity.find(self._connection, self._model, max(standing))
            raise DependencyError(
                f"Entry {self._entry} cannot be undone, since entry {later.id} {reason}: "
                f"{later.summary} Undo that first.",
                later.id,
            )

    def _writers(self, kind: Kind, keys: Iterable[object]) -> list[int]:
        return [entry for entry, _ in edits.touching(self._connection, self._model, kind, keys)]

    def _refuse(self, entries: Iterable[int], reason: str) -> NoReturn:
        self._yield_to(entries, reason)
        raise ConflictError(f"Entry {self._entry} cannot be undone, since another write {reason}.")

    def _check_leaving_days(self) -> None:
        if not (leaving := self._leaving):
            return
        connection, model = self._connection, self._model
        repeating = (
            entry
            for entry, edit in edits.touching(connection, model, "days")
            if entry > self._entry and _spans_any(edit.key, leaving)
        )
        self._yield_to(repeating, "holds the same days")
        staying = sorted({*closes.dates(connection, model)} - {*leaving})
        last = staying[-1] if staying else NO_DATE
        inner = [date for date in leaving if staying and staying[0] < date < last]
        for row in closes.among(connection, model, inner):
            if {*(((close := row.salvage()) and close.splits.values()) or ())} - {1}:
                following = next(date for date in staying if date > row.date)
                reason = f"has prices that follow from the splits or adjustments of {row.date}"
                self._yield_to(self._writers("close", [following]), reason)
        stranded = {
            (row.name, str(row.date))
            for row in books.index(connection, model)
            if last < row.date <= model.last_date
        }
        stating = (
            entry
            for entry, edit in edits.touching(connection, model, "book")
            if any((edit.key, date) in stranded for date in edit.parts or ())
        )
        # With no close left, the next history will bring those days again.
        self._yield_to(stating if staying else (), "states holdings for one of its days")

    def _restore_log(self) -> None:
        """The closes, changes and setup, from which a new revision is replayed."""
        connection, model = self._connection, self._model
        amendment = self._amendment()
        if not (amendment or self._days):
            return
        refused = Outline(connection, model).refused
        images = {
            date: Image.from_bytes(date, edit.before)
            for date, edit in self._days.items()
            if edit.before
        }
        returning = {d: each for d, each in images.items() if self._days[d].parts is None}
        closes.erase(connection, model, self._leaving)
        # Their series are put in order below, once the changes have found their places.
        for announced in False, True:
            days = [each.close for each in returning.values() if each.announced == announced]
            closes.insert_past(connection, model, days, announced=announced)
        wanted = self._wanted_dates(max(returning, default=None))
        moves = changes.moves(connection, model, wanted) if self._days else {}
        since = self._first_day(amendment, moves)
        action: revisions.Action = "rebuilt" if self._is_rebuild else "undone"
        self._model = revisions.start(connection, model, since, action, amendment or None, moves)
        new = UniverseHistory(connection, self._model)
        self._restore_closes(new, since, images)
        self._check_inputs(new)
        self._check_changes(new, refused)

    def _amendment(self) -> Setup:
        now = flat(self._old.setup)
        keys = {edit.key: edit.value for edit in self._of("setup")}
        # A rebuild that failed has been taken back already.
        amendment = nested(keys) if any(now.get(k) != v for k, v in keys.items()) else {}
        if toggled := {int(edit.key): edit.value for edit in self._of("change")}:
            void = self._old.void | toggled.keys()
            amendment["void"] = sorted(number for number in void if not toggled.get(number))
        return amendment

    def _wanted_dates(self, returning: dt.date | None) -> dict[int, dt.date]:
        """Changes follow the close that they would have followed if no day had been withdrawn."""
        if not (returning and (found := self._of("move"))):
            return {}
        last, moved = int(found[0].key), found[0].value
        wanted = {int(number): dt.date.fromisoformat(date) for number, date in moved.items()}
        return wanted | dict.fromkeys(range(last + 1, self._model.last_change + 1), returning)

    def _first_day(self, amendment: Setup, moves: dict[int, dt.date]) -> dt.date:
        toggled, now = self._old.void ^ {*amendment.get("void", self._old.void)}, self._old.setup
        early = now.get("backdated", {})
        joins = [
            join
            for key, former in amendment.get("backdated", {}).items()
            for join in (former, early.get(key))
            if join
        ]
        dates = [*self._days, *(dt.date.fromisoformat(join["date"]) for join in joins)]
        whole = bool(amendment.keys() - {"void", "backdated"})
        described = max(each.get("described", 0) for each in (now, *early.values()))
        first = min([*toggled, *moves], default=self._model.last_change + 1)
        for change in changes.after(self._connection, self._model, first - 1):
            # One that moves back leaves no result behind, since its day is gone.
            if change.number in toggled or moves.get(change.number, NO_DATE) > change.date:
                dates.append(change.date)
            if change.number in toggled and "since" in change.body:
                dates.append(self._first_close_from(changes.since(change), change.date))
            # Its facts, or its series, may have been carried back to earlier closes.
            whole |= (
                change.number in toggled
                and change.kind == "symbols"
                and (change.number <= described)
            )
        if whole:
            dates.append(closes.first_date(self._connection, self._model))
        return min(dates)

    def _first_close_from(self, date: dt.date, otherwise: dt.date) -> dt.date:
        eve = date - dt.timedelta(date > NO_DATE)
        return shown(closes.date_after(self._connection, self._model, eve)) or otherwise

    def _restore_closes(
        self, new: UniverseHistory, since: dt.date, images: dict[dt.date, Image]
    ) -> None:
        """Put each close in the order of its day's universe, with the parts that it had before."""
        connection, model, restored = self._connection, self._model, []
        if not new.is_in_order:
            joined = edits.touching(connection, model, "setup")
            self._refuse((e for e, edit in joined if " " in edit.key), "filled in a series' past")
        reshaped = self._old.outline != new.outline
        rows = (
            closes.after(connection, model, since - dt.timedelta(since > NO_DATE))
            if reshaped
            else closes.among(connection, model, images)
        )
        for row in rows:
            universe, image = new.on(row.date), images.get(row.date)
            if image and self._days[row.date].parts is None:
                sources, close = [(image, set[int]())], image.of(universe).close
            else:
                stored = Image(row.open(), self._old.on(row.date))
                close, parts = stored.of(universe).close, image.universe.places if image else {}
                sources = [(stored, {*parts})]
                if image:
                    places = [universe.places[each] for each in parts if each in universe.places]
                    close = overlaid(close, image.of(universe).close, universe.symbols, places)
                    sources.append((image, set()))
            for source, replaced in sources:
                self._check_room(source, source.universe.places.keys() - replaced, new)
            try:
                close.check(universe.symbols, new.kinds(universe))
            except InputError as error:
                kinds = edits.touching(connection, model, "series")
                writers = [e for e, edit in kinds if "kind" in (edit.parts or ())]
                writers += self._writers("close", [row.date])
                self._refuse(writers, f"would no longer fit ({error})")
            if closes.packed(close) != row.data:
                restored.append(close)
        closes.rewrite(connection, model, restored)

    def _check_room(self, source: Image, wanted: set[int], new: UniverseHistory) -> None:
        """No price may be lost because its series is not in the model on its day."""
        date, places = source.close.date, source.universe.places
        gone = wanted - new.on(date).places.keys()
        if lost := [each for each in gone if not np.isnan(source.close.prices[places[each]])]:
            symbols = [self._old.symbol(each) for each in lost]
            on_day = edits.touching(self._connection, self._model, "close", [date])
            names = {str(each) for each in lost}
            writers = [e for e, edit in on_day if edit.parts is None or names & {*edit.parts}]
            self._yield_to(writers, f"has prices of {listed(symbols)}")
            self._refuse(self._writers("series", symbols), f"has changed {listed(symbols)}")

    def _check_inputs(self, new: UniverseHistory) -> None:
        """What comes back must fit beside the predictors, settings and interventions since."""
        try:
            settings = desks.settings_of(new.setup)
            if self._of("setup"):
                desks.blank_desk(new.setup, kind=DeskOutline)
            if self._of("intervention") or self._is_rebuild:
                check_fit(InterventionLog.read(self._connection, self._model, new).at(), settings)
        except InputError as error:
            raise ConflictError(f"Entry {self._entry} cannot be undone. {error}") from None

    def _check_changes(self, new: UniverseHistory, refused_before: dict[int, str]) -> None:
        outline = Outline(self._connection, self._model)
        desk, refused = outline.desk, outline.refused
        if numbers := sorted(refused.keys() - refused_before.keys()):
            reason = f"would no longer be possible ({refused[numbers[0]]})"
            self._refuse(self._writers("change", numbers), reason)
        for fault in sorted({*new.faults()} - {*self._old.faults()}):
            reason = f"would no longer make sense ({fault.message})"
            self._refuse(self._writers("series", fault.symbols), reason)
        check_size(len(desk.symbols), Settings.model_validate(new.setup["settings"]))
        if len(desk.definitions) > MOST_PORTFOLIOS:
            raise ConflictError(f"A model has at most {MOST_PORTFOLIOS} portfolios. Delete one.")
        outline.save(self._model)

    def _restore_alerts(self) -> None:
        for edit in self._of("alert"):
            old = None if edit.value is None else review.Alert.of(alerts.StoredAlert(*edit.value))
            review.replace(self._connection, self._model, edit.key, old)

    def _restore_books(self) -> list[str]:
        connection, warnings = self._connection, list[str]()
        for edit in self._of("book"):
            self._model = changes.append(connection, self._model, "book", {"name": edit.key})
            for date, body in edit.value.items():
                if body:
                    books.put(connection, self._model, edit.key, dt.date.fromisoformat(date), body)
                else:
                    books.erase(connection, self._model, edit.key, dt.date.fromisoformat(date))
            for name in filter(
                self._is_tracked_since, books.with_holders(connection, self._model, edit.key)
            ):
                self._model, said = tracking.follow(connection, self._model, name)
                warnings += said
        for edit in self._of("book"):
            try:
                nesting.check(connection, self._model, edit.key)
            except InputError as error:
                raise ConflictError(f"Entry {self._entry} cannot be undone. {error}") from None
        names = books.names(connection, self._model)
        if len(names) > MOST_BOOKS:
            raise ConflictError(f"A model has at most {MOST_BOOKS} books. Delete one first.")
        if names and self._of("series"):
            # Facts value each book's whole past.
            body = {"name": names[0], "all": True}
            self._model = changes.append(connection, self._model, "book", body)
        return warnings

    def _restore_limits(self) -> None:
        connection, restored = self._connection, dict[str, dict[str, limits.Body | None]]()
        for edit in self._of("limit"):
            book, name = edit.key.split("/")
            restored.setdefault(book, {})[name] = edit.value
        for book, bodies in restored.items():
            if book not in books.names(connection, self._model) and any(bodies.values()):
                self._refuse(self._writers("book", [book]), f"has deleted the book {book}")
            limits.put(connection, self._model, book, bodies)
            self._model = changes.append(connection, self._model, "book", {"name": book})

    def _is_tracked_since(self, book: str) -> bool:
        """Whether a later change took the book's weights from what is being taken back."""
        connection, model = self._connection, self._model
        later = {
            int(edit.key)
            for entry, edit in edits.touching(connection, model, "change")
            if entry > self._entry and entry not in self._cancelled
        }
        first = min(later, default=model.last_change + 1)
        return any(
            change.number in later and book in change.body.get("books", ())
            for change in changes.of_kinds(connection, model, "define", after=first - 1)
        )


def _spans_any(span: str, dates: list[dt.date]) -> bool:
    first, last = map(dt.date.fromisoformat, span.split("/"))
    return any(first <= date <= last for date in dates)
