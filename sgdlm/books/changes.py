"""What changed in a book since the close before, as figures and as sentences."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from sgdlm.books.base import BaseBook
from sgdlm.books.limits import Checks
from sgdlm.books.pages import money
from sgdlm.books.restated import risk_warning
from sgdlm.books.results import BookRisk, Figures, LimitCheck
from sgdlm.wording import counted, standing


def changes_of(
    book: BaseBook, close: dt.date, risk: BookRisk | None, now: Checks
) -> dict[str, Any]:
    """Those fields of its `BookOverview`. `now` has its limits at the `close`."""
    timeline, before = book._timeline, book._past.close_before(close)
    figures = book._checked_on(before) if before and timeline.limits else None
    then = figures.limits if figures else {}
    breached = [k for k, v in now.items() if v.state == "breached" and v.days_in_breach == 1]
    lasted = {k: v.days_in_breach for k, v in then.items() if v.days_in_breach}
    recovered = [name for name in lasted if name in now and now[name].state == "ok"]
    found: dict[str, Any] = {"newly_breached": breached, "recovered": recovered}
    told = [f"The limit {name} is newly breached. {_standing(now[name])}" for name in breached]
    previous = risk and risk.previous
    if risk and previous:
        found["previous_value_at_risk"] = at_risk = previous.value_at_risk
        if previous.volatility and (loss := -(risk.profit or 0)) > at_risk:
            found["breach"] = True
            told.append(
                f"The loss of {_amount(loss, risk)} passed the value at risk of "
                f"{_amount(at_risk, risk)}."
            )
    told += (
        f"The limit {name} has recovered after {counted(lasted[name], 'close')} in breach. "
        + _standing(now[name])
        for name in recovered
    )
    told += _on_terms(then, now)
    for day in book._published(previous.as_of, previous.as_of) if previous else ():
        figures = Figures(date=day.figures.date, value_at_risk=found["previous_value_at_risk"])
        if warning := risk_warning(day.figures, figures):
            found["restated"] = True
            told.append(warning.replace("These figures have", "The close before has", 1))
    stated, earlier = timeline.stated_by(close), before and timeline.stated_by(before)
    if stated != earlier:
        found["new_holdings"] = True
        told.append("Its holdings were stated anew." if earlier else "This is its first close.")
    return found | {"changes": [*told, *(_on_risk(risk) if risk else ())]}


def _standing(check: LimitCheck) -> str:
    return f"{standing(dict(check))}."


def _on_terms(then: Checks, now: Checks) -> Iterator[str]:
    """A breach must not vanish unseen because its limit was ended, eased or left unchecked."""
    for name, was in then.items():
        if (check := now.get(name)) is None:
            yield f"The limit {name} was ended{' while in breach' * bool(was.days_in_breach)}."
        elif check.state == "unchecked":
            if was.state != "unchecked":
                yield f"The limit {name} can no longer be checked. {check.reason}"
        elif (was.min, was.max) != (check.min, check.max):
            yield f"The limit {name} has new bounds. At the close before: {_standing(was)}"


def _on_risk(risk: BookRisk) -> Iterator[str]:
    if not (risk.change and risk.previous):
        return
    was, now = (_amount(each.value_at_risk, risk) for each in (risk.previous, risk))
    causes = {"trades": "trades", "prices": "prices", "forecast": "the forecast"}
    parts = sorted(risk.change, key=lambda pair: -abs(pair[1]))
    shown = [(_amount(size, risk, "+"), causes[cause]) for cause, size in parts]
    told = [f"{size} from {cause}" for size, cause in shown if size != _amount(0, risk, "+")]
    if was != now and told:
        verb = "rose" if risk.value_at_risk > risk.previous.value_at_risk else "fell"
        yield f"Value at risk {verb} from {was} to {now}: {', '.join(told)}."


def _amount(size: float, risk: BookRisk, sign: str = "") -> str:
    """A part of a change, which has a `sign`, needs no currency."""
    text = money(size, sign, risk.volatility)
    return text if sign else f"{text} {risk.currency or ''}".strip()
