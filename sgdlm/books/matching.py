"""Which series each position is, and in what unit, by all the evidence that a statement gives."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from sgdlm.books.names import Likeness, Rank, contradiction, exchange_of, isins_in, usual_unit
from sgdlm.books.positions import Position, Pricing
from sgdlm.books.pricing import pricing_of
from sgdlm.books.reconciliation import SAME_PRICE, Gap, Reconciler
from sgdlm.market.currencies import currency_of, major
from sgdlm.market.listings import Exchange, exchange_named, folded, listing_of
from sgdlm.market.option_symbols import names_of_underlying
from sgdlm.market.universe import Series
from sgdlm.wording import listed, quoted

Matched = dict[str, tuple[int, Pricing]]
"""By position, its series and how it is priced."""

# As shares are named around the world: KO, BRK.B, PETR4, 7203.
_SHARE_TICKER = re.compile(r"[A-Z&]{1,10}(\.[A-Z]{1,2})?|[A-Z]{3,4}\d\d?|\d{1,6}")
_OTHER_THAN_SHARES = re.compile(r"(?i)bond|fixed.income|debt|option")
_HYBRIDS = re.compile(r"(?i)prefer|convertib")
_SHARES = re.compile(r"(?i)equit|stock")
_ANOTHER_KIND = math.log(1.5)
# Their companies and funds are mostly listed elsewhere.
_DOMICILES = {"IE", "LU", "NL", "JE", "GG", "IM", "KY", "BM", "VG", "XS"}


class Objection(NamedTuple):
    reason: str
    fatal: bool
    """Otherwise the position is priced, and flagged."""


class Contender(NamedTuple):
    """A series that a position's names lead to."""

    symbol: str
    rank: Rank
    pricing: Pricing
    gap: Gap | None
    objection: Objection | None

    @property
    def is_possible(self) -> bool:
        return not (self.objection and self.objection.fatal)


def names_of(name: str, position: Position) -> list[str]:
    """Those of its series. A bond or a forward has none, unless one is given."""
    if position.series and position.option:
        return names_of_underlying(position.series, future=position.future)
    if position.series:
        return [position.series]
    return [] if position.bond or position.forward else [name, *position.aliases]


def contenders(reconciler: Reconciler, name: str, position: Position) -> list[Contender]:
    past, found = reconciler.past, []
    ranks = past.names.ranked(names_of(name, position), exactly=position.unmodelled is not None)
    for symbol, rank in sorted(ranks.items(), key=lambda pair: (pair[1], pair[0])):
        pricing, gap = pricing_of(reconciler, position, series := past.identities[symbol])
        objection = objection_to(reconciler, name, position, series, rank[0], gap)
        found.append(Contender(symbol, rank, pricing, gap, objection))
    return found


def best_of(reconciler: Reconciler, name: str, position: Position) -> list[Contender]:
    """One, or several that nothing tells apart. An identifier counts first, and figures next."""
    possible = [each for each in contenders(reconciler, name, position) if each.is_possible]
    if len(possible) < 2:
        return possible
    names, past = names_of(name, position), reconciler.past
    exchange, isins = _exchange_of(names, position), isins_in(names)
    countries = {isin[:2] for isin in isins} - _DOMICILES
    located = exchange_named(position.tags.get("country", ""))
    # A value in another currency than the account's is likely in that of its listing.
    foreign = position.currency not in (reconciler.holdings.account_currency, reconciler.base)
    code = position.priced_in or (position.currency if foreign else None)
    currency = code and major(code)[0]

    def merit(each: Contender) -> tuple[object, ...]:
        theirs = exchange_of(each.symbol)
        unit = currency_of(past.facts(past.identities[each.symbol])) or usual_unit(each.symbol)
        return (
            each.rank[0] is not Likeness.IDENTIFIER,
            not reconciler.agrees(each.gap),
            each.objection is not None,
            not (each.gap and each.gap.size <= SAME_PRICE),
            bool(currency) and major(unit or past.currency or "")[0] != currency,
            not (exchange and theirs == exchange and exchange.country != "US"),
            not (theirs and theirs.country in countries - {"US"}),
            each.rank,
            not (located and theirs == located),
            # One security's listings differ by a rounding, so its ticker may choose among them.
            listing_of(each.symbol).ticker != listing_of(name).ticker,
            each.symbol != name,
        )

    merits = [merit(each) for each in possible]
    best = [each for each, own in zip(possible, merits, strict=True) if own == min(merits)]
    is_one_security = best[0].rank[0] is Likeness.IDENTIFIER and reconciler.agrees(best[0].gap)
    return best[:1] if is_one_security else best


def match(reconciler: Reconciler, names: Iterable[str]) -> Matched:
    """Those of the named positions that are one series each. The user's choices come first."""
    past, holdings, found = reconciler.past, reconciler.holdings, Matched()
    choices = holdings.chosen(past.symbols)

    def choose(name: str) -> None:
        position, chosen = holdings.positions[name], choices.get(name, -1)
        if chosen is None:
            return
        if chosen >= 0:
            found[name] = chosen, pricing_of(reconciler, position, chosen)[0]
        elif len(best := best_of(reconciler, name, position)) == 1:
            found[name] = past.identities[best[0].symbol], best[0].pricing

    for name in (names := list(names)):
        choose(name)
    # Only now is it known what the weights are fractions of.
    reconciler.weigh(holdings.matched | found)
    for name in names if reconciler.whole else ():
        position = holdings.positions[name]
        if position.weight and position.has_figures:
            gap = reconciler.gap(position, *found[name]) if name in found else None
            if not (gap and gap.figure != "weight" and reconciler.agrees(gap)):
                choose(name)
    return found


def _exchange_of(names: list[str], position: Position) -> Exchange | None:
    named = filter(None, (listing_of(name).exchange for name in names))
    return next(named, None) or exchange_named(position.tags.get("exchange", ""))


def _other_kind(
    position: Position, symbol: str, facts: Series, gap: Gap | None, agrees: bool
) -> str | None:
    """What the position is, if the series is of another class of asset."""
    ours, theirs = (each.get("asset_class", "") for each in (position.tags, facts.tags))
    if _OTHER_THAN_SHARES.search(theirs) or position.is_bond:
        return None
    if position.unmodelled:
        # A bond or an option may go by its issuer's ticker, and cost as much as a share by chance.
        by_ticker = _SHARE_TICKER.fullmatch(listing_of(symbol).ticker)
        is_like = by_ticker and _OTHER_THAN_SHARES.search(position.unmodelled)
        differs = is_like or facts.kind == "rate" or (gap and not agrees)
        return position.unmodelled if differs else None
    # A fund of bonds is classed with them, but then its figures are those of its shares.
    is_far = gap.size > _ANOTHER_KIND if gap else _SHARES.search(theirs)
    is_other = _OTHER_THAN_SHARES.search(ours) or (gap and _HYBRIDS.search(ours))
    return f"classed as {quoted(ours)}" if is_far and is_other else None


def objection_to(
    reconciler: Reconciler,
    name: str,
    position: Position,
    series: int,
    likeness: Likeness,
    gap: Gap | None,
) -> Objection | None:
    """What says that the series is another instrument. Figures that agree answer most of it."""
    past, names, agrees = reconciler.past, names_of(name, position), reconciler.agrees(gap)
    symbol, facts = past.symbols[series], past.facts(series)
    if likeness is Likeness.IDENTIFIER or position.series:
        return None
    shown, ours = listed([symbol]), isins_in(names)
    if position.aliases and (found := contradiction(names, [symbol, *facts.aliases])):
        reason = f"Its {found[0]} is {listed(found[1])}, but that of {shown} is {listed(found[2])}."
        return Objection(reason, not agrees)
    if kind := _other_kind(position, symbol, facts, gap, agrees):
        return Objection(f"It is {kind}, and not the model's {shown}.", True)
    own, listed_on = currency_of(facts), exchange_of(symbol)
    stated = position.priced_in and major(position.priced_in)[0]
    differs = own and stated and major(own)[0] != stated and not position.is_bond
    # Its value may be in the account's currency, or the series' currency only inferred.
    is_certain = position.listed_in and own != reconciler.usual_unit(series)
    if differs and (is_certain or not agrees):
        return Objection(f"It is in {position.priced_in}, unlike the model's {shown}.", True)
    if agrees or (listed_on and symbol in names):
        return None
    # A name that the model has too, such as the alias SAP SE, tells no other exchange.
    known = set(map(folded, (symbol, *facts.aliases)))
    if exchange := _exchange_of([each for each in names if folded(each) not in known], position):
        unit = own or (exchange.country != "US" and not stated and past.currency)
        elsewhere = listed_on.country != exchange.country if listed_on else False
        if elsewhere or (not listed_on and unit and major(unit)[0] != major(exchange.currency)[0]):
            return Objection(f"It is listed in {exchange.name}, unlike the model's {shown}.", True)
    if position.unmodelled and not gap and _SHARE_TICKER.fullmatch(listing_of(symbol).ticker):
        return Objection(f"It is {position.unmodelled}, under the ticker of {shown}.", False)
    kind = position.tags.get("asset_class", "")
    if not gap and _HYBRIDS.search(kind) and re.fullmatch("[A-Z]{1,4}", symbol):
        return Objection(f"It is classed as {quoted(kind)}, under the ticker of {shown}.", False)
    countries = {isin[:2] for isin in ours} - _DOMICILES
    if listed_on and countries and listed_on.country not in countries:
        reason = f"Its ISIN is {listed(ours)}, but {shown} is listed in {listed_on.name}."
        return Objection(reason, False)
    return None
