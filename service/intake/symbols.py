"""Changes to a model's symbols, and to the facts about its series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market.spelling import respelt
from sgdlm.market.universe import Series
from sgdlm.model import Settings
from sgdlm.service.access.limits import check_size
from sgdlm.service.intake import changes
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.universes import Facts, UniverseHistory
from sgdlm.wording import listed


def change(connection: Connection, model: ModelRow, body: dict[str, Any]) -> Receipt:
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
    priced = before.on(model.last_date) if model.last_date > NO_DATE else None
    kept = before.current.translation(after.current).items()
    names = [(was, now) for was, now in kept if priced and before.identity(was) in priced.places]
    reread = [now for was, now in names if _reading(old.get(was, {})) != _reading(new.get(now, {}))]
    if not reread:
        return receipt
    _check_closes(connection, model, after)
    first = closes.first_date(connection, model)
    model = revisions.start(connection, model, first, "described", {"described": model.last_change})
    warning = f"The past is restated, since {listed(reread)} has another kind or calendar."
    return replace(receipt, model=model, warnings=[warning])


def take_table(connection: Connection, model: ModelRow, table: Mapping[str, Facts]) -> Receipt:
    """Take a table's facts about the model's series. Its tags and aliases add to theirs."""
    universes = UniverseHistory(connection, model)
    known, symbols = universes.series(universes.current), universes.current.symbols
    names = {alias: symbol for symbol in known for alias in known[symbol].get("aliases", ())}
    names |= respelt(table, symbols) | dict(zip(symbols, symbols, strict=True))
    stated = {names[name]: facts for name, facts in table.items() if name in names}
    if not stated:
        raise InputError(
            f"The model has none of {listed(table)}. Check the table's column of symbols."
        )
    news = {symbol: _merged(known.get(symbol, {}), facts) for symbol, facts in stated.items()}
    receipt = _describe(connection, model, known, news)
    notes = [f"Took facts about {len(stated):,} of the model's {len(symbols):,} series."]
    if unknown := [name for name in table if name not in names]:
        notes.append(f"Left out {listed(unknown)}, which the model does not have.")
    return replace(receipt, notes=notes)


def take_stated(
    connection: Connection, model: ModelRow, universes: UniverseHistory, stated: Mapping[str, Facts]
) -> Receipt:
    """Take what a price file says of its series, where the model has no other facts.

    A file never changes how closes that are stored already were read.
    """
    known, news, disputed = universes.series(universes.current), {}, []
    priced = universes.on(model.last_date).places if model.last_date > NO_DATE else {}
    for symbol, identity in universes.current.identities.items():
        facts, ours = dict(stated.get(symbol, {})), known.get(symbol, {})
        if identity in priced:
            facts.pop("calendar", None)
            if facts.pop("kind", None) == "rate" and "kind" not in ours:
                disputed.append(symbol)
        news[symbol] = _merged(facts, ours)
    receipt = _describe(connection, model, known, news)
    warning = (
        f"The file's {listed(disputed)} look like rates, but the model takes them for prices. "
        "If they are, give them the kind rate among their facts."
    )
    return replace(receipt, warnings=[warning] if disputed else [])


def _merged(weaker: Facts, stronger: Facts) -> Facts:
    facts = weaker | stronger
    if "tags" in facts:
        facts["tags"] = {**weaker.get("tags", {}), **stronger.get("tags", {})}
    if not {*weaker.get("aliases", ())} <= {*stronger.get("aliases", ())}:
        facts["aliases"] = [*dict.fromkeys([*weaker["aliases"], *stronger.get("aliases", ())])]
    return facts


def _describe(
    connection: Connection, model: ModelRow, known: Mapping[str, Facts], news: Mapping[str, Facts]
) -> Receipt:
    """Log only what differs, so that the same file adds nothing on the next evening."""
    changed = {
        symbol: {name: new for name, new in facts.items() if known.get(symbol, {}).get(name) != new}
        for symbol, facts in news.items()
    }
    if series := {symbol: facts for symbol, facts in changed.items() if facts}:
        return change(connection, model, {"series": series})
    return Receipt(model, model.end)


def _reading(facts: Facts) -> tuple[str, str | None]:
    """The facts that say how closes become returns. They cannot change in mid-life."""
    series = Series.model_validate(facts)
    return series.kind, series.calendar


def _check_closes(connection: Connection, model: ModelRow, universes: UniverseHistory) -> None:
    for stored in closes.after(connection, model, NO_DATE):
        universe = universes.on(stored.date)
        try:
            stored.open().check(universe.symbols, universes.kinds(universe))
        except InputError as error:
            raise InputError(f"The stored closes do not fit that kind. {error}") from None
