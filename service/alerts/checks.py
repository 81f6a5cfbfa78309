"""What each kind of rule makes of a close, or of the clock. Nothing here touches the database."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sgdlm.books import Figures
from sgdlm.market.dates import assumption, next_due, session_end
from sgdlm.service.alerts.rules import Condition, Finding, Memory, Rule
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, shown
from sgdlm.wording import listed, share_left_out, standing

_LATE_HOURS = 6.0
_ANOMALIES_QUOTED = 5
_ANOMALIES_REMEMBERED = dt.timedelta(days=60)


@dataclass(frozen=True)
class Evening:
    """What was published at one close."""

    date: dt.date
    stress: Mapping[str, Any]
    anomalies: Sequence[Mapping[str, Any]]
    books: Mapping[str, Figures]


def at_a_close(rule: Rule, memory: Memory, day: Evening) -> Finding | None:
    if rule.when == "stress":
        return _stress(rule, day)
    if rule.when == "anomaly":
        return _anomalies(memory, day)
    if rule.when == "report" and rule.book is None:
        return _report(rule, day)
    book = day.books.get(rule.book or "")
    if book is None or book.error:
        return Finding("unchecked", day.date, None, _summary(str(rule.book), book))
    if rule.when == "report":
        return _report(rule, day)
    return {"breach": _breach, "limit": _limits}.get(rule.when, _threshold)(rule, book)


def by_the_clock(rule: Rule, memory: Memory, model: ModelRow, now: float) -> Finding | None:
    if rule.when == "failure":
        return _failure(model)
    return _lateness(rule, memory.calendar, model, now) if memory.calendar else None


def _stress(rule: Rule, day: Evening) -> Finding | None:
    stress, level = day.stress.get("stress"), day.stress.get("level")
    if stress is None:
        return None
    over = level == "high" if rule.above is None else stress > rule.above
    text = f"On {day.date} the stress index is {stress:.2f} ({level})"
    if rule.above is not None:
        text += f", {_side(over)} the limit of {rule.above:g}"
    if over and (leaders := [each["symbol"] for each in day.stress["contributors"]]):
        text += f". {listed(leaders)} add most to it"
    return Finding("firing" if over else "ok", day.date, stress, f"{text}.")


def _anomalies(memory: Memory, day: Evening) -> Finding | None:
    reported = set(memory.anomalies)
    new = [each for each in day.anomalies if each["id"] not in reported and not each.get("ruled")]
    if not new:
        return None
    # An id begins with its date.
    recent = [each for each in memory.anomalies if each >= str(day.date - _ANOMALIES_REMEMBERED)]
    memory.anomalies = [*recent, *(each["id"] for each in new)]
    lines = [f"At the close of {day.date}, look at {listed(each['symbol'] for each in new)}."]
    lines += [each["message"] for each in new[:_ANOMALIES_QUOTED]]
    return Finding("notice", day.date, len(new), "\n".join(lines))


def _report(rule: Rule, day: Evening) -> Finding:
    lines = [f"The close of {day.date} has been processed."]
    if (stress := day.stress.get("stress")) is not None:
        lines.append(f"The stress index is {stress:.2f} ({day.stress['level']}).")
    lines += [
        _summary(name, day.books.get(name)) for name in ([rule.book] if rule.book else day.books)
    ]
    book = day.books.get(rule.book or "")
    return Finding("notice", day.date, book.value_at_risk if book else None, "\n".join(lines))


def _threshold(rule: Rule, book: Figures) -> Finding:
    assert rule.above is not None
    if rule.when == "value-at-risk":
        value, what = book.value_at_risk, "one-day 99% value at risk"
        found, limit = _money(value, book), _money(rule.above, book)
    else:
        value, what = book.tracking_error, "annual tracking error"
        found, limit = f"{value or 0:.2%}", f"{rule.above:.2%}"
    if value is None:
        cause = f"The book {rule.book} has no {what} on {book.date}. Check its benchmark and value."
        return Finding("unchecked", book.date, None, cause)
    over = value > rule.above
    text = (
        f"On {book.date} the {what} of {rule.book} is {found}, {_side(over)} the limit of {limit}."
    )
    return Finding("firing" if over else "ok", book.date, value, text + _left_out(book))


def _limits(rule: Rule, book: Figures) -> Finding:
    breached, unchecked = (_in_state(book, each) for each in ("breached", "unchecked"))
    if not (breached or unchecked):
        text = f"On {book.date} the book {rule.book} is within all its limits."
        return Finding("ok", book.date, 0, text + _left_out(book))
    head = f"On {book.date} the book {rule.book}"
    head += f" is in breach of {listed(breached)}." if breached else " is not wholly checked."
    lines = [head + _left_out(book), *(_standing(each, book) for each in (*breached, *unchecked))]
    state: Condition = "firing" if breached else "unchecked"
    return Finding(state, book.date, len(breached), "\n".join(lines), tuple(breached))


def _in_state(book: Figures, state: str) -> list[str]:
    return [name for name, each in book.limits.items() if each.state == state]


def _standing(name: str, book: Figures) -> str:
    check = book.limits[name]
    lasting = f", for {check.days_in_breach} days" * (check.days_in_breach > 1 and not check.reason)
    return f"{name}: {standing(dict(check))}{lasting}."


def _breach(rule: Rule, book: Figures) -> Finding:
    if not book.breach or book.profit is None:
        return Finding("ok", book.date, None, f"The book {rule.book} is valued again.")
    text = (
        f"On {book.date} the book {rule.book} lost {_money(-book.profit, book)}, more than the 99% "
        f"value at risk of {_money(book.previous_value_at_risk, book)} published the day before."
    )
    return Finding("notice", book.date, -book.profit, text)


def _failure(model: ModelRow) -> Finding | None:
    if model.failure:
        return Finding("firing", shown(model.as_of), None, f"The model has failed. {model.failure}")
    # Each new worker tries a failed model again, and that is no recovery yet.
    if model.pending or model.replaying:
        return None
    return Finding("ok", shown(model.as_of), None, "The model runs again, and has caught up.")


def _lateness(rule: Rule, calendar: str, model: ModelRow, now: float) -> Finding | None:
    if model.last_date == NO_DATE:
        return None
    date = next_due(calendar, model.last_date)
    hours = (now - session_end(calendar, date).timestamp()) / 3600
    if hours <= (_LATE_HOURS if rule.above is None else rule.above):
        return Finding("ok", model.last_date, None, f"The close of {model.last_date} has come.")
    text = (
        f"The close of {date} has not come, {hours:,.1f} hours after {calendar} closed. "
        f"The last that came is of {model.last_date}."
    )
    if assumed := assumption(calendar, date):
        text += f" {assumed}"
    return Finding("firing", date, round(hours, 2), text)


def _summary(name: str, book: Figures | None) -> str:
    if book is None:
        return f"The book {name} has no figures at this close. It may have been deleted."
    if book.error:
        return f"The book {name} could not be valued. {book.error}"
    profit = "" if book.profit is None else f" The day's profit is {_money(book.profit, book)}."
    for state in "breached", "unchecked":
        if names := _in_state(book, state):
            profit += f" Among its limits, {listed(names)} {'are' if names[1:] else 'is'} {state}."
    return (
        f"The book {name} is worth {_money(book.value, book)}, and its one-day 99% value at risk "
        f"is {_money(book.value_at_risk, book)}.{profit}{_left_out(book)}"
    )


def _left_out(book: Figures) -> str:
    apart = f" That leaves out {listed(book.unmodelled)}." if book.unmodelled else ""
    if book.unmodelled_share:
        whole, share = _money(book.net_asset_value, book), share_left_out(book.model_dump())
        apart += f" The net asset value is {whole}, and the figures lack {share}."
    return " ".join([apart, *book.warnings])


def _money(amount: float | None, book: Figures) -> str:
    return f"{amount or 0:,.2f} {book.currency or ''}".rstrip()


def _side(over: bool) -> str:
    return "above" if over else "within"
