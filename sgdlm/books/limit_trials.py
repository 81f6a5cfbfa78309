"""What some trades would do to a book's limits, and to those of the books that hold it."""

from collections.abc import Mapping
from contextlib import suppress

from sgdlm.books.limit_terms import in_force
from sgdlm.books.limits import Checker
from sgdlm.books.results import LimitTrial
from sgdlm.books.timeline import Timeline
from sgdlm.books.valuation import Account, Valuation, within
from sgdlm.errors import InputError
from sgdlm.wording import standing


def trials_of(
    timeline: Timeline, before: Valuation, after: Valuation, holders: Mapping[str, Timeline]
) -> dict[str, LimitTrial]:
    date, marks = before.date, before.marks
    checker = Checker(timeline.past.outlook_on(date))
    found = _tried(checker, timeline, before, after)
    for name, holder in holders.items():
        # One that cannot be valued has its limits unchecked, with the trades or without.
        with suppress(InputError):
            if in_force(holder.limits, date) and (old := holder.valuation(date)):
                account = _replaced(old.account, before.account, after.account)
                if account is not old.account:
                    tried = _tried(checker, holder, old, account.on(date, marks))
                    found |= {within(name, limit): each for limit, each in tried.items()}
    return found


def _tried(
    checker: Checker, timeline: Timeline, before: Valuation, after: Valuation
) -> dict[str, LimitTrial]:
    old = checker.checks(timeline, before)
    return {
        name: LimitTrial(**dict(new), value_before=old[name].value, state_before=old[name].state)
        for name, new in checker.checks(timeline, after).items()
    }


def _replaced(whole: Account, old: Account, new: Account) -> Account:
    if whole is old:
        return new
    parts = [
        each._replace(account=each.account and _replaced(each.account, old, new))
        for each in whole.parts
    ]
    return whole if parts == list(whole.parts) else whole.holding(parts)


def breaches_of(trials: Mapping[str, LimitTrial]) -> list[str]:
    """A sentence for each limit that the trades would breach, or leave in breach."""
    return [
        f"The trades would {'leave in breach' if each.state_before == 'breached' else 'breach'} "
        f"the limit {name}. {standing(dict(each))}."
        for name, each in trials.items()
        if each.state == "breached"
    ]
