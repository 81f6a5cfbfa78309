"""Changes to a model's symbols, and to the facts about its series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.files.prices.inference import Inferred, implied_by, pricing_summary, summary
from sgdlm.market import pricing_facts, well_known
from sgdlm.market.currencies import currency_of, major
from sgdlm.market.pricing_facts import UNDERLYING, among, pricing, with_lapses, without_pricing
from sgdlm.market.spelling import respelt
from sgdlm.market.universe import Series, Universe
from sgdlm.model import Settings
from sgdlm.portfolio.outlook import assets
from sgdlm.service.access.limits import check_size
from sgdlm.service.intake import changes
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.universes import Facts, UniverseHistory
from sgdlm.wording import listed

_VALUING = ("currency", "exchange_rate")


def change(connection: Connection, model: ModelRow, body: dict[str, Any]) -> Receipt:
    """`body` has any of `remove`, `rename`, `add` and `series`."""
    body = {"add": [], "remove": [], "rename": {}, "series": {}} | body
    before = UniverseHistory(connection, model)
    count = len(before.current.symbols) + len(body["add"]) - len(body["remove"])
    check_size(count, Settings.model_validate(before.setup["settings"]))
    old = before.series(before.current)
    body["series"] = _with_lapses(before, old, body)
    if any(_prices_others(old.get(symbol, {})) for symbol in body["remove"]):
        body["revalues"] = True
    receipt = changes.make(connection, model, "symbols", body)
    if not body["series"]:
        return receipt
    model, after = receipt.model, UniverseHistory(connection, receipt.model)
    new = after.series(after.current)
    given = {symbol: new.get(symbol, {}) | facts for symbol, facts in body["series"].items()}
    pricing_facts.check(new | given, after.current.identities, after.setup.get("currency"))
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


def _prices_others(facts: Facts) -> bool:
    """Whether contracts may be valued on it, as a yield, a spread or a volatility."""
    return facts.get("kind") == "rate" or bool(facts.get(UNDERLYING))


def _with_lapses(
    before: UniverseHistory, known: Mapping[str, Facts], body: Mapping[str, Any]
) -> dict[str, Facts]:
    """The log says which facts lapse too, so that the write's undo and the books' stamps see it."""
    series, former = dict(body["series"]), {new: old for old, new in body["rename"].items()}
    for symbol in series.keys() - {*body["add"]}:
        was = former.get(symbol, symbol)
        series[symbol] = facts = with_lapses(known.get(was, {}), series[symbol])
        if any(pricing(facts).values()) and before.has_lost_underlying(was):
            series[symbol] = {UNDERLYING: None, "tenor": None} | facts
    return series


def take_table(connection: Connection, model: ModelRow, table: Mapping[str, Facts]) -> Receipt:
    """Take a table's facts about the model's series. Its tags and aliases add to theirs."""
    universes = UniverseHistory(connection, model)
    known, symbols = universes.series(universes.current), universes.current.symbols
    names = {alias: symbol for symbol in known for alias in known[symbol].get("aliases", ())}
    underlyings = {facts[UNDERLYING] for facts in table.values() if facts.get(UNDERLYING)}
    names |= respelt(underlyings, symbols) | respelt(table, symbols)
    names |= dict(zip(symbols, symbols, strict=True))
    stated = {names[name]: facts for name, facts in table.items() if name in names}
    for symbol, facts in stated.items():
        if facts.get(UNDERLYING) in names:
            stated[symbol] = facts | {UNDERLYING: names[facts[UNDERLYING]]}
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
    connection: Connection,
    model: ModelRow,
    universes: UniverseHistory,
    stated: Mapping[str, Facts],
    inferred: Inferred,
) -> Receipt:
    """Take what a price file says of its series, where the model has no other facts.

    A file never changes how closes that are stored already were read, and the facts that were
    merely `inferred` never change what those closes are worth.
    """
    known, news, disputed = universes.series(universes.current), {}, []
    priced = universes.on(model.last_date).places if model.last_date > NO_DATE else {}
    fresh: Inferred = {}
    withheld: Inferred = {}
    for symbol, identity in universes.current.identities.items():
        ours, guessed = known.get(symbol, {}), inferred.get(symbol, {})
        facts = {name: each for name, each in stated.get(symbol, {}).items() if name not in guessed}
        facts, guessed = dict(among(facts, universes.current.identities)), without_pricing(guessed)
        if not (ours.get("kind") == "rate" or ours.get("exchange_rate")):
            lacking = {name: each for name, each in guessed.items() if name not in ours}
            (withheld if identity in priced else fresh)[symbol] = lacking
        if identity in priced:
            facts.pop("calendar", None)
            if facts.pop("kind", None) == "rate" and "kind" not in ours:
                disputed.append(symbol)
        # The pricing facts rest on each other, and on the kind, so they come whole or not at all.
        is_overruled = stated.get(symbol, {}).get("kind") == "rate" != (facts | ours).get("kind")
        if pricing(ours) or is_overruled:
            facts = without_pricing(facts)
        news[symbol] = _merged(facts | fresh.get(symbol, {}), ours)
    warnings = _on_withheld(model, _mattering(universes, withheld))
    if disputed:
        warnings.append(
            f"The file's {listed(disputed)} look like rates, but the model takes them for prices. "
            "If they are, give them the kind rate among their facts."
        )
    pairs = universes.current.identities.items()
    taken, notes = _implied_pricing(model, news, {k for k, each in pairs if each not in priced})
    news |= {symbol: news[symbol] | facts for symbol, facts in taken.items()}
    receipt = _describe(connection, model, known, news)
    warnings += _unconverted(connection, receipt.model, fresh)
    return replace(receipt, warnings=warnings, notes=notes)


def _implied_pricing(
    model: ModelRow, series: Mapping[str, Facts], unpriced: set[str]
) -> tuple[Inferred, list[str]]:
    """What the model's symbols imply, for the series that are new, or whose underlying is."""
    offers = well_known.implied(series)
    fresh = {k: each for k, each in offers.items() if {k, each.get(UNDERLYING)} & unpriced}
    taken, doubtful = well_known.admitted(fresh, series)
    now = {symbol: facts | taken.get(symbol, {}) for symbol, facts in series.items()}
    notes = [f"The model took {pricing_summary(taken)}."] if taken else []
    if doubtful:
        notes.append(f"The model took no tenor for {listed(doubtful)}, beside its other series.")
    if withheld := well_known.admitted(offers, now).facts:
        notes.append(
            f"The model took nothing from symbols that have closes already, though they imply "
            f"{pricing_summary(withheld)}. To price options or bonds by them, state their tenor or "
            f"{UNDERLYING} on the Setup page, or with `sgdlm series {model.name} TABLE`."
        )
    return taken, notes


def take_implied(connection: Connection, model: ModelRow, universes: UniverseHistory) -> Receipt:
    """Before a close that comes with no file, take what the symbols of the new series imply."""
    known = universes.series(universes.current)
    priced = universes.on(model.last_date).places if model.last_date > NO_DATE else {}
    implied = {
        symbol: implied_by(symbol)
        for symbol, identity in universes.current.identities.items()
        if identity not in priced and _is_plain(Series.model_validate(known.get(symbol, {})))
    }
    if not (implied := _mattering(universes, implied)):
        return Receipt(model, model.end)
    receipt = _describe(connection, model, known, implied)
    told = f"Inferred from the symbols: {summary(implied, *_VALUING)}. To overrule that, "
    warnings = [told + _remedy(model), *_unconverted(connection, receipt.model, implied)]
    return replace(receipt, warnings=warnings)


def _is_plain(series: Series) -> bool:
    return series.kind != "rate" and not currency_of(series)


def _mattering(universes: UniverseHistory, inferred: Inferred) -> Inferred:
    """Those that change a value: not the base currency, nor the one currency of all the series."""
    valuing = {
        symbol: {name: facts[name] for name in _VALUING if name in facts}
        for symbol, facts in inferred.items()
    }
    units = {valuing.get(symbol, {}).get("currency") for symbol in universes.current.symbols}
    sole = units.pop() if len(units) == 1 else None
    usual = {"currency": universes.setup.get("currency") or (sole and major(sole)[0])}
    return {symbol: facts for symbol, facts in valuing.items() if facts and facts != usual}


def _on_withheld(model: ModelRow, withheld: Inferred) -> list[str]:
    warning = (
        f"The symbols imply {summary(withheld, *_VALUING)}, but these series have closes already, "
        "so the model took nothing from their symbols, and still counts them as plain prices in "
        f"its own currency. To settle it, {_remedy(model)}"
    )
    return [warning] if withheld else []


def _remedy(model: ModelRow) -> str:
    return (
        "state each one's currency or exchange_rate on the Setup page, or in a table such as "
        f"symbol,currency for `sgdlm series {model.name} TABLE`."
    )


def _unconverted(connection: Connection, model: ModelRow, inferred: Inferred) -> list[str]:
    """An inferred currency takes a series out of the portfolios, until it has an exchange rate."""
    if not any(inferred.values()):
        return []
    universes = UniverseHistory(connection, model)
    universe = Universe.of(universes.current.symbols, series=universes.series(universes.current))
    missing = assets(universe, universes.setup.get("currency")).missing_rates
    lost = {symbol: facts for symbol, facts in inferred.items() if facts and symbol in missing}
    return [
        f"No portfolio or book can value {listed(lost)} yet. {missing[symbol]}"
        for symbol in list(lost)[:1]
    ]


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
