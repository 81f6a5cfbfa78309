"""From the rows of a broker's or fund's file to a book's positions and cash."""

import re
from functools import lru_cache
from typing import Any

from sgdlm.books.accruals import with_interest
from sgdlm.books.positions import Position, checked
from sgdlm.files.statements.statement import UNLESS_CONVERTED
from sgdlm.market.contracts import OptionTerms
from sgdlm.market.underlyings import FRACTIONS
from sgdlm.positions import Holding, Statement
from sgdlm.units import CURRENCY

_LONGEST = 128
_APART = {"option": "an option", "bond": "a bond", "other": "no share"}


def holdings_in(statement: Statement) -> dict[str, Any]:
    """The fields of `Holdings` that the file tells."""
    positions: dict[str, Position] = {}
    cash: dict[str | None, float] = {}
    weight = 0.0
    for row in with_interest(statement):
        currency = row.currency or statement.currency
        if row.kind != "cash":
            name = _legible(row.name)
            while name in positions:
                name = f"{name[: _LONGEST - 8]} ({len(positions)})"
            positions[name] = _position(row, statement.currency)
        elif (amount := row.quantity if row.value is None else row.value) is not None:
            cash[currency] = cash.get(currency, 0.0) + amount
        else:
            weight += row.weight or 0
    named = {code: amount for code, amount in cash.items() if code}
    return {
        "positions": positions,
        "cash": named or (0.0 if cash or any(row.quantity for row in statement.holdings) else None),
        "own_cash": cash.get(None, 0.0),
        "cash_weight": weight,
        "account_currency": statement.currency,
        "counted": statement.date,
        "total": statement.total or None,
        "from_file": True,
        "warnings": [each for each in statement.warnings if not each.endswith(UNLESS_CONVERTED)],
    }


def _position(row: Holding, account_currency: str | None) -> Position:
    value, currency = row.value, row.currency
    listing = row.listed_in or row.tags.get("market_currency", "")
    if value is None and row.quantity is None and row.base_value is not None:
        value, currency = row.base_value, account_currency
    elif row.quantity and row.base_value and account_currency and row.kind == "security":
        # The converted value also proves the currency, and the other may be just quantity × price.
        value, currency, listing = row.base_value, account_currency, listing or currency or ""
    if row.kind == "future" and row.quantity is None and row.notional is not None:
        value = row.notional
    fields = {
        "quantity": row.quantity,
        "value": value,
        "weight": row.weight,
        "price": row.price,
        "notional": row.notional if row.kind == "future" else None,
        "multiplier": row.multiplier,
        "future": row.kind == "future",
        "aliases": [_legible(each) for each in row.identifiers if each != row.name][:16],
        "currency": currency or (account_currency if row.quantity is None else None),
        "listed_in": listing if re.fullmatch(CURRENCY, listing) else None,
        "tags": {_legible(tag): _legible(label) for tag, label in list(row.tags.items())[:32]},
        "unmodelled": row.reason or _APART.get(row.kind),
    }
    if row.option and row.underlying:
        fields |= _option(row, row.option, row.underlying)
    elif row.forward:
        fields |= _forward(row, account_currency)
    elif row.bond or row.duration is not None:
        fields |= _bond(row, value)
    return checked(Position, **fields)


def _option(row: Holding, terms: OptionTerms, underlying: str) -> dict[str, Any]:
    # A model has the index, and not a tenth of it.
    underlying, parts = FRACTIONS.get(underlying, (underlying, 1))
    return {
        "series": _legible(underlying),
        "option": terms.model_copy(update={"strike": terms.strike * parts}),
        "future": underlying.startswith("/"),
        "price": row.price and row.price * parts,
        "multiplier": row.multiplier / parts,
    }


def _bond(row: Holding, value: float | None) -> dict[str, Any]:
    if value is None and row.duration is not None and row.quantity and row.price:
        value = row.quantity * row.price * row.multiplier
    duration = row.duration if value is not None or row.weight is not None else None
    return {"bond": row.bond, "duration": duration, "value": value}


def _forward(row: Holding, account_currency: str | None) -> dict[str, Any]:
    value, currency = row.value, row.currency or account_currency
    if row.base_value is not None:
        value, currency = row.base_value, account_currency
    return {
        "forward": row.forward,
        "quantity": None,
        "weight": None,
        "value": value,
        "currency": None if value is None else currency,
        "listed_in": None,
        "unmodelled": "a currency forward",
    }


@lru_cache(maxsize=4096)
def _legible(text: str) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return re.sub(" +", " ", printable).strip()[:_LONGEST] or "?"
