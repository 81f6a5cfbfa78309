"""Taking a user's limit. A name that means nothing is refused, since it could never be breached."""

import datetime as dt
import re

from sgdlm.books.exposure import GroupExposures
from sgdlm.books.grouping import purse_of
from sgdlm.books.limit_terms import MOST_LIMITS, Limit, Schedule, SetLimit, amended, in_force
from sgdlm.books.references import Reference
from sgdlm.books.timeline import Timeline
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError, NotHeldError
from sgdlm.units import NAME
from sgdlm.wording import listed


def scheduled(
    timeline: Timeline, name: str, terms: Limit | None, date: dt.date | None, last: dt.date | None
) -> Schedule:
    """One limit's, with these terms or with none from `date`, or else from the `last` close."""
    past, present = timeline.past, in_force(timeline.limits, dt.date.max)
    if date and last and date > last:
        raise InputError(f"The date {date} is after the model's last close, {last}. Leave it out.")
    if terms is None and name not in present:
        raise NotHeldError(f"The book has no limit {name!r}. It has: {listed(present) or 'none'}.")
    if not (isinstance(name, str) and re.fullmatch(NAME, name)):
        raise InputError(f"Name the limit with letters, digits and ._-, not {listed([name])}.")
    if name not in present and len(present) >= MOST_LIMITS:
        raise InputError(f"A book has at most {MOST_LIMITS} limits. Delete one first.")
    if date and past.dates and date < past.dates[-1]:
        date = past.close_by(date) or date
    limit = _understood(timeline, terms) if terms else None
    return amended(timeline.limits.get(name, {}), date or last or dt.date.min, limit)


def _understood(timeline: Timeline, terms: Limit) -> SetLimit:
    past = timeline.past
    if terms.relative_to:
        reference = Reference.named(terms.relative_to, past, timeline.books)
        if past.facts(reference.series).kind == "rate":
            raise InputError(f"The reference {reference.name} is a rate. Choose a price or a book.")
        return SetLimit(terms=terms, is_to_book=reference.is_book, series=reference.series)
    if (terms.by or terms.group) and past.dates and (held := timeline.valuation(past.dates[-1])):
        known = _groups(held, terms)
        if terms.group and terms.group not in known:
            raise InputError(
                f"Neither the book nor the model has the {terms.by or 'symbol'} "
                f"{listed([terms.group])}. Choose {listed(known, 'or') or 'another tag'}."
            )
    return SetLimit(
        terms=terms, series=None if terms.by else past.identities.get(terms.group or "")
    )


def _groups(held: Valuation, terms: Limit) -> set[str]:
    """Those that a limit could name: the book's own, and the model's."""
    facts, exposures = held.account.past.universe.series, GroupExposures(held)
    found = {label for label in exposures.of(terms) if label}
    if terms.by is None:
        return found | facts.keys()
    if not (grouping := exposures.grouping(terms.by)).is_by_currency:
        return found | {
            each.tags[grouping.by] for each in facts.values() if grouping.by in each.tags
        }
    pairs = (each.exchange_rate.split("/") for each in facts.values() if each.exchange_rate)
    return found | {purse_of(held.currency), *(purse_of(code) for pair in pairs for code in pair)}
