"""Changes to a model's symbols, and to the facts about its series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market.universe import Series
from sgdlm.model import Settings
from sgdlm.service.access.limits import check_size
from sgdlm.service.intake import changes
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, revisions
from sgdlm.service.store.models import Record
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.universes import Facts, UniverseHistory
from sgdlm.wording import listed


def change(connection: Connection, model: Record, body: dict[str, Any]) -> Receipt:
    """`body` has any of `remove`, `rename`, `add` and `series`."""
    body = {"add": [], "remove": [], "rename": {}, "series": {}} | body
    before = UniverseHistory(connection, model)
    count = len(before.current.symbols) + len(body["add"]) - len(body["remove"])
    check_size(count, Settings.model_validate(before.setup["settings"]))
    receipt = changes.make(connection, model, "symbols", body)
    if not body["series"]:
        return receipt
    model, after = receipt.model, UniverseHistory(connection, receipt.model)
    old, new = before.series(before.current), after.series(after.current)
    names = before.current.translation(after.current).items()
    reread = [now for was, now in names if _reading(old.get(was, {})) != _reading(new.get(now, {}))]
    if not reread or model.last_date == NO_DATE:
        return receipt
    _check_closes(connection, model, after)
    first = closes.first_date(connection, model)
    model = revisions.start(connection, model, first, "described", {"described": model.last_change})
    warning = f"The past is restated, since {listed(reread)} has another kind or calendar."
    return replace(receipt, model=model, warnings=[warning])


def differing(known: Mapping[str, Facts], told: Mapping[str, Facts]) -> dict[str, Facts]:
    """Those of the facts that are `told` which would change something."""
    changed = {
        symbol: {name: new for name, new in facts.items() if known.get(symbol, {}).get(name) != new}
        for symbol, facts in told.items()
    }
    return {symbol: facts for symbol, facts in changed.items() if facts}


def _reading(facts: Facts) -> tuple[str, str | None]:
    """The facts that say how closes become returns. They cannot change in mid-life."""
    series = Series.model_validate(facts)
    return series.kind, series.calendar


def _check_closes(connection: Connection, model: Record, universes: UniverseHistory) -> None:
    for stored in closes.after(connection, model, NO_DATE):
        universe = universes.on(stored.date)
        try:
            stored.open().check(universe.symbols, universes.kinds(universe))
        except InputError as error:
            raise InputError(f"The stored closes do not fit that kind. {error}") from None
