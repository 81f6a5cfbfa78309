"""How a position is to be valued, where its name or its file's row leaves several ways."""

from contextlib import suppress

from sgdlm.books.bonds import rate_for
from sgdlm.books.history import Past
from sgdlm.books.matching import best_of
from sgdlm.books.positions import Position
from sgdlm.books.reconciliation import Reconciler
from sgdlm.errors import InputError
from sgdlm.market.option_symbols import option_in

_NO_TERMS = {"option": None, "bond": None, "forward": None, "duration": None, "series": None}


def named_option(past: Past, name: str, position: Position) -> Position:
    """With the terms that its name tells, unless the model has a series of that name."""
    is_bare = not (position.is_contract or position.is_bond or position.series)
    if not is_bare or position.unmodelled or name in past.identities:
        return position
    if not (found := option_in(name)) or past.names.candidates(name):
        return position
    multiplier = position.multiplier if "multiplier" in position.model_fields_set else None
    if not (multiplier := multiplier or found.multiplier):
        raise InputError(f"The option {name!r} has no standard size. Give its multiplier.")
    terms = {"option": found.terms, "series": found.underlying, "future": found.future}
    return position.model_copy(update=terms | {"multiplier": multiplier})


def of_row(reconciler: Reconciler, name: str, position: Position) -> Position:
    """A series of its own is best, then its terms, and then its duration."""
    if not (position.unmodelled and (position.is_contract or position.duration is not None)):
        return position
    past, chosen = reconciler.past, reconciler.holdings.chosen(reconciler.past.symbols).get(name)
    plain = position.model_copy(update=_NO_TERMS | {"future": False})
    if chosen is None:
        has_own = not position.forward and len(best_of(reconciler, name, plain)) == 1
    else:
        has_own = _is_own_series(reconciler, position, chosen)
    if has_own:
        return plain
    valued = position.model_copy(update={"unmodelled": None, "aliases": (), "duration": None})
    currency = position.listed_in or position.currency or reconciler.base
    if position.duration is None or (position.bond and (currency or "") in past.curves):
        return valued
    with suppress(InputError):
        past.conversion(currency, reconciler.base)
        if rate := past.symbols.get(-1 if chosen is None else chosen) or rate_for(
            past, currency, position.duration
        ):
            simple = {} if position.bond else {"duration": position.duration}
            return valued.model_copy(update={"series": rate, **simple})
    lack = f"a bond, and the model has no {f'{currency} ' * bool(currency)}yield with a tenor"
    return valued if position.bond else plain.model_copy(update={"unmodelled": lack})


def _is_own_series(reconciler: Reconciler, position: Position, series: int) -> bool:
    """Whether one that a user chose holds its prices, and not those of what it depends on."""
    if reconciler.past.facts(series).kind == "rate":
        return False
    if not position.option:
        return not position.forward
    price = reconciler.price(series)
    return abs(price - (position.price or 0)) < abs(price - position.option.strike) / 10
