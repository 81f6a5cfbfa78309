"""What a write changes, in figures and in words."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from pydantic import Field

from sgdlm.market.history import LATE_CLOSES
from sgdlm.service.documents import Document
from sgdlm.service.intake.input_deeds import deeds_on_inputs
from sgdlm.service.intake.journal import Body, Difference
from sgdlm.service.store import books, closes
from sgdlm.service.store.changes import Change
from sgdlm.service.store.position import NO_DATE, shown
from sgdlm.wording import counted, listed

_MOST_PRICES_SHOWN = 100
_PORTFOLIO_CHANGES = {
    "define": "the definition of",
    "drop": "the deletion of",
    "holdings": "the holdings of",
    "views": "the views of",
}
_SETUP = {"settings": "settings", "currency": "currency", "adjusted_until": "reading of splits"}


class ReplacedPrice(Document):
    date: dt.date
    symbol: str = Field(examples=["KO"])
    before: float = Field(examples=[58.73])
    after: float | None = Field(examples=[68.73])
    """Null if it becomes missing."""


class Changes(Document):
    """What a write changes, or in a dry run would change."""

    summary: list[str] = Field([], examples=[["Added the close of 2024-06-28."]])
    review: bool = False
    """Whether it restates the past, or looks foreign to the model or book."""
    days_added: int = 0
    days_withdrawn: int = 0
    days_corrected: list[dt.date] = Field([])
    """Those on which a price is replaced, and those put in between stored ones."""
    prices_filled: int = 0
    """On stored days that lacked them."""
    prices_replaced: int = 0
    replaced: list[ReplacedPrice] = Field([])
    """The first 100 of those."""
    series_added: list[str] = Field([])
    series_removed: list[str] = Field([])
    series_halted: list[str] = Field([])
    """Those with a recent price that have none on the new days."""
    restated_from: dt.date | None = None
    """The first close whose results are worked out again."""
    records: dict[str, int] = Field({})
    """By book, the days of its record that are restated."""


class Effects:
    def __init__(self, difference: Difference) -> None:
        self._found = found = difference
        self._filled: set[str] = set()
        self._replaced: set[str] = set()
        self._described: list[tuple[dt.date, str]] = []
        old, new = found.old.current, found.new.current
        self.changes = changes = Changes(
            days_added=len(found.added),
            days_withdrawn=len(found.withdrawn),
            series_added=[k for k, each in new.identities.items() if each not in old.places],
            series_removed=[k for k, each in old.identities.items() if each not in new.places],
            series_halted=self._halted(),
        )
        self._compare_prices()
        since = min((row.date for row in found.revisions), default=None)
        if since and since <= found.before.last_date and shown(found.before.last_date):
            first = closes.first_date(found.connection, found.after)
            changes.restated_from = shown(max(since, first)) or shown(since)
        past = self._restate_records() if changes.restated_from or found.books else False
        changes.review = bool(past or changes.restated_from or changes.series_removed)
        self.deeds = [
            *self._of_series(),
            *self._of_closes(),
            *self._of_books(),
            *self._of_limits(),
            *self._of_rules(),
            *deeds_on_inputs(found),
        ]
        """What was done, without what follows from it."""
        changes.summary = [*self.deeds, *self._consequences()]

    @property
    def _moves_forecasts(self) -> bool:
        """A change to portfolios alone is replayed too, but leaves forecasts and books the same."""
        found = self._found
        kinds = {each.kind for each in (*found.made, *found.voided)}
        of_series = kinds & {"symbols", "interventions", "predictor"}
        return bool(found.added or found.withdrawn or found.altered or found.setup or of_series)

    def _symbol(self, identity: int) -> str:
        found = self._found
        return (found.new if identity in found.new.current.places else found.old).symbol(identity)

    def _halted(self) -> list[str]:
        found, last = self._found, self._found.before.last_date
        if last == NO_DATE or found.after.last_date <= last:
            return []
        connection, model = found.connection, found.after

        def priced(rows: Sequence[closes.CloseRow]) -> set[int]:
            seen: set[int] = set()
            for close in filter(None, (row.salvage() for row in rows)):
                identities = np.array([*found.new.on(close.date).places])
                seen.update(identities[~np.isnan(close.prices)].tolist())
            return seen

        present = found.new.current.identities
        if not (absent := {*present.values()} - priced(closes.latest(connection, model, 1))):
            return []
        new = [row for row in closes.latest(connection, model, LATE_CLOSES) if row.date > last]
        absent -= priced(new)
        absent &= priced(closes.latest(connection, model, LATE_CLOSES, by=last))
        return [symbol for symbol, identity in present.items() if identity in absent]

    def _compare_prices(self) -> None:
        changes, names, found = self.changes, dict[int, str](), self._found
        corrected = {date for date in found.added if date < found.before.last_date}
        if corrected:
            first = min({*closes.dates(found.connection, found.after)} - corrected, default=NO_DATE)
            corrected = {date for date in corrected if date > first}
        for date, (old, new) in self._found.altered.items():
            pairs = zip(old.close.prices.tolist(), new.close.prices.tolist(), strict=True)
            for identity, (before, after) in zip(old.universe.places, pairs, strict=True):
                symbol = names.get(identity) or names.setdefault(identity, self._symbol(identity))
                # NaN is not equal to itself.
                if before == after or (before != before and after != after):
                    self._described.append((date, symbol))
                elif before != before:
                    changes.prices_filled += 1
                    self._filled.add(symbol)
                else:
                    changes.prices_replaced += 1
                    self._replaced.add(symbol)
                    corrected.add(date)
                    if len(changes.replaced) < _MOST_PRICES_SHOWN:
                        price = {"before": before, "after": after if after == after else None}
                        changes.replaced.append(ReplacedPrice(date=date, symbol=symbol, **price))
        changes.days_corrected = sorted(corrected)

    def _restate_records(self) -> bool:
        """Count each book's days. True if holdings of the past, or stated ones, are replaced."""
        found, since = self._found, self.changes.restated_from if self._moves_forecasts else None
        stored = {*closes.dates(found.connection, found.after), *found.withdrawn} - {*found.added}
        dates = sorted(date for date in stored if date <= found.before.as_of)
        now: dict[str, set[dt.date]] = {name: set() for name in found.books}
        outer = {name: books.with_holders(found.connection, found.after, name) for name in now}
        for book in [None] if since else dict.fromkeys(chain(*outer.values())):
            for row in books.index(found.connection, found.after, book):
                now.setdefault(row.name, set()).add(row.date)

        def place(date: dt.date) -> int:
            """Of the close from which holdings of that date count."""
            return max(bisect_right(dates, date) - 1, 0) if dates and date <= dates[-1] else 2**30

        is_past, held, restated = False, dict[str, range](), {name: set[int]() for name in now}
        for name, stated in now.items():
            edited = found.books.get(name, {})
            was = (stated - edited.keys()) | {d for d, (old, _) in edited.items() if old}
            held[name], days = range(place(min(was)) if was else 2**30, len(dates)), set[int]()
            for date, (old, _) in edited.items():
                # The next statement's day has the profit of these holdings.
                end = min((each for each in stated - edited.keys() if each > date), default=None)
                days.update(range(place(date), min(place(end) + 1 if end else 2**30, len(dates))))
                is_past |= old is not None
            is_past |= any(day in held[name] for day in days - {len(dates) - 1})
            days.update(range(bisect_left(dates, since), len(dates)) if since else ())
            for each in outer.get(name, [name]):
                restated[each] |= days
        for name, days in restated.items():
            if count := sum(day in held[name] for day in days):
                self.changes.records[name] = count
        return is_past

    def _of_series(self) -> Iterator[str]:
        found, changes = self._found, self.changes
        names = (
            found.old.current.translation(found.new.current) if found.new is not found.old else {}
        )
        if changes.series_removed:
            yield f"Removed the series {listed(changes.series_removed)}."
        if renamed := [f"{listed([k])} to {listed([v])}" for k, v in names.items() if k != v]:
            yield f"Renamed {', '.join(renamed[:8])}{' and more' * (len(renamed) > 8)}."
        if changes.series_added:
            yield f"Added the series {listed(changes.series_added)}."
        logged = (each for each in (*found.made, *found.voided) if each.kind == "symbols")
        described = {symbol for change in logged for symbol in change.body.get("series", ())}
        if described := described - {*changes.series_added, *changes.series_removed}:
            yield f"Changed facts about {listed(described)}."

    def _of_closes(self) -> Iterator[str]:
        found, changes = self._found, self.changes
        if found.added:
            yield f"Added {_days(found.added)}."
        if found.withdrawn:
            yield f"Withdrew {_days(found.withdrawn)}."
        if changes.prices_filled:
            prices = counted(changes.prices_filled, "missing price")
            yield f"Filled in {prices} of {listed(self._filled)}."
        if changes.prices_replaced == 1:
            one = changes.replaced[0]
            after = "no price" if one.after is None else f"{one.after:.8g}"
            where = f"for {listed([one.symbol])} on {one.date}"
            yield f"Replaced {one.before:.8g} with {after} {where}."
        elif changes.prices_replaced:
            prices, first = counted(changes.prices_replaced, "price"), changes.replaced[0].date
            yield f"Replaced {prices} of {listed(self._replaced)}, the first on {first}."
        if self._described:
            symbols, first = {symbol for _, symbol in self._described}, self._described[0][0]
            yield f"Changed how the close of {first} is read for {listed(symbols)}."

    def _of_books(self) -> Iterator[str]:
        found = self._found
        kept = books.names(found.connection, found.after) if found.books else ()
        for name, stated in found.books.items():
            if name not in kept:
                yield f"Deleted the book {name}."
            elif names := _rematched(stated.values()):
                yield f"Changed the match of {listed(names)} in the book {name}."
            elif len(stated) > 1:
                yield f"Restored the book {name}, with {counted(len(stated), 'statement')}."
            else:
                ((date, (old, new)),) = stated.items()
                day = shown(date) or "the first close"
                if new is None:
                    yield f"Took back the holdings of the book {name} from {day}."
                else:
                    size = counted(books.size_of(new), "position")
                    verb = "Replaced" if old else "Stated"
                    yield f"{verb} the holdings of the book {name} from {day}: {size}."

    def _of_limits(self) -> Iterator[str]:
        for (book, name), bodies in self._found.limits.items():
            was, stays = (bool(body and body[max(body)]) for body in bodies)
            if was or stays:
                verb = "Changed" if was and stays else "Set" if stays else "Ended"
                yield f"{verb} the limit {name} of the book {book}."

    def _of_rules(self) -> Iterator[str]:
        found = self._found
        yield from (_of_portfolio("Made", each) for each in found.made if _is_stated(each))
        yield from (_of_portfolio("Took back", each) for each in found.voided if _is_stated(each))
        for name, (old, new) in found.alerts.items():
            yield f"{'Changed' if old and new else 'Added' if new else 'Deleted'} the alert {name}."
        if "settings" in found.setup:
            now: dict[str, Any] = found.new.setup
            other = [
                v for k, v in _SETUP.items() if (found.old.setup.get(k) or 0) != (now.get(k) or 0)
            ]
            changed = f", changing its {' and its '.join(other)}" if other else ""
            yield f"Rebuilt the model with version {now['settings'].get('version', 1)}{changed}."

    def _consequences(self) -> Iterator[str]:
        changes = self.changes
        if halted := changes.series_halted:
            yield f"With no new price, {listed(halted)} will be halted."
        if changes.restated_from:
            what = "forecasts" if self._moves_forecasts else "portfolios"
            yield f"The {what} are restated from {changes.restated_from} on."
        for name, days in changes.records.items():
            yield f"The record of the book {name} is restated on {counted(days, 'day')}."


def _days(dates: Collection[dt.date]) -> str:
    if len(dates) == 1:
        return f"the close of {min(dates)}"
    return f"{len(dates):,} days, from {min(dates)} to {max(dates)}"


def _rematched(bodies: Iterable[tuple[Body | None, Body | None]]) -> set[str]:
    """The names whose choice of a series differs, if the positions are the same throughout."""
    names: set[str] = set()
    for old, new in bodies:
        if not (
            old
            and new
            and all(old.get(key) == new.get(key) for key in ("positions", "books", "cash"))
        ):
            return set()
        names |= {
            name for name, _ in old.get("choices", {}).items() ^ new.get("choices", {}).items()
        }
    return names


def _is_stated(change: Change) -> bool:
    return change.kind in _PORTFOLIO_CHANGES


def _of_portfolio(verb: str, change: Change) -> str:
    what, name = _PORTFOLIO_CHANGES[change.kind], change.body["name"]
    if verb == "Made":
        return (
            f"Deleted the portfolio {name}."
            if change.kind == "drop"
            else (f"Set {what} the portfolio {name}.")
        )
    return f"{verb} {what} the portfolio {name}."
