"""Trades that are tried on a valuation, and the best hedge among those in one instrument."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

from sgdlm.books.history import DatedForecast
from sgdlm.books.levels import exchange_rate, levels_on
from sgdlm.books.lines import Line, Resolution, cash_line
from sgdlm.books.nesting import Finder, parts_of
from sgdlm.books.positions import Holdings, Position, Pricing, checked
from sgdlm.books.terms import named_option
from sgdlm.books.valuation import Account, Valuation
from sgdlm.errors import InputError
from sgdlm.instruments import Contract, Option
from sgdlm.risk.engine import BasketRisk
from sgdlm.wording import listed


def after(valuation: Valuation, trades: Mapping[str, Position], books: Finder) -> Valuation:
    """More of a book is paid for from the cash too, at its net asset value."""
    parts, lines, others = {each.name: each for each in valuation.account.parts}, [], {}
    for name, trade in trades.items():
        if not (trade.book or name in parts):
            others[name] = trade
            continue
        held = parts.get(name)
        if held and (trade.book or held.book) != held.book:
            raise InputError(f"The position {listed([name])} is the book {held.book!r} already.")
        trade = checked(Position, **dict(trade) | {"book": held.book if held else trade.book})
        (part,) = parts_of({name: trade}, valuation.date, books)
        if part.account is None:
            raise InputError(f"There is no book {part.book!r} with holdings on {valuation.date}.")
        price = part.account.on(valuation.date, valuation.marks).net_asset_value
        price *= exchange_rate(
            valuation.account.past, valuation.marks, part.account.currency, valuation.currency
        )
        lines.append(cash_line(valuation.currency, -price * part.quantity))
        parts[name] = held._replace(quantity=held.quantity + part.quantity) if held else part
    return valuation.adding([*lines_of(valuation, others), *lines], [*parts.values()])


def best_hedge(
    valuation: Valuation, day: DatedForecast, name: str, unit: Position
) -> tuple[float, float]:
    """How many of `unit` leave the least variance, and the multiplier that they have."""
    lines = lines_of(valuation, {name: unit})
    alone = Account(valuation.account.past, lines, valuation.date, valuation.currency)
    direction = alone.on(valuation.date, valuation.marks).legs(day).on_series
    covariances = day.forecast.operator.times(direction)
    if not (variance := float(direction @ covariances)) > 0:
        raise InputError(f"{listed([name])} has no risk, so it can hedge none.")
    best = -float(valuation.legs(day).on_series @ covariances) / variance
    if isinstance(lines[0].asset, Option):
        best = _revalued(valuation, day, name, unit, best, variance)
    return best, lines[0].multiplier


def _revalued(
    valuation: Valuation, day: DatedForecast, name: str, unit: Position, guess: float, own: float
) -> float:
    """An option's slopes miss much of its risk, but the variance is a parabola in its size."""

    def variance(size: float) -> float:
        trade = unit.model_copy(update={"dv01" if unit.dv01 else "quantity": size})
        after = valuation.adding(lines_of(valuation, {name: trade}))
        return BasketRisk(after.legs(day)).volatility ** 2

    middle = variance(guess)
    step = math.sqrt(middle / own) / 2
    less, more = variance(guess - step), variance(guess + step)
    bend = less + more - 2 * middle
    return guess + step * (less - more) / (2 * bend) if bend > 0 else guess


def terms_of(given: Position | Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a contract, without its size."""
    position = given if isinstance(given, Position) else checked(Position, **given)
    if not position.is_contract:
        raise InputError("The position of a hedge must be an option, a bond or a forward.")
    sizes = {"quantity", "value", "weight", "notional"}
    return position.model_dump(exclude=sizes, exclude_unset=True)


def is_contract(valuation: Valuation, name: str) -> bool:
    """Whether a name is that of one which is held, or else an option's symbol."""
    unit = Position(quantity=1, multiplier=1)
    return name in _contracts(valuation) or bool(
        named_option(valuation.account.past, name, unit).option
    )


def _contracts(valuation: Valuation) -> dict[str, list[int]]:
    """The lines of each that is held."""
    found: dict[str, list[int]] = {}
    for index, asset in enumerate(valuation.basket.assets):
        if isinstance(asset, Contract) and valuation.is_open[index]:
            found.setdefault(valuation.names[index], []).append(index)
    return found


def _more_of(valuation: Valuation, name: str, legs: list[int], trade: Position) -> list[Line]:
    """A forward counts as 1."""
    size = valuation.account.lines[legs[0]].multiplier
    if trade.price is not None or trade.is_bond or trade.multiplier not in (1, size):
        raise InputError(f"The book holds {listed([name])}, so give only the trade's quantity.")
    wanted, held = trade.quantity, valuation.quantity(legs[0])
    if wanted is None:
        rate = exchange_rate(
            valuation.account.past, valuation.marks, trade.currency, valuation.currency
        )
        wanted = (
            (trade.weight or 0) * valuation.value if trade.value is None else trade.value * rate
        )
        held = float(valuation.values[legs].sum())
    if held == 0:
        raise InputError(f"The book's {listed([name])} has no size. Give the trade its terms.")
    factor, assets = wanted / (held or 1), cast(Sequence[Contract], valuation.basket.assets)
    lines, own = valuation.account.lines, len(valuation.account.own)
    named = name if legs[0] >= own else lines[legs[0]].name
    return [lines[i]._replace(asset=assets[i].times(factor), name=named) for i in legs]


def lines_of(valuation: Valuation, trades: Mapping[str, Position]) -> list[Line]:
    """Each trade, and its payment from the cash in its own currency."""
    account, past, marks = valuation.account, valuation.account.past, valuation.marks
    every = zip(valuation.names, account.lines, strict=True)
    held = {name: line for name, line in every if not isinstance(line.asset, Contract)}
    positions, matches, pricings = {}, {}, {}
    contracts, more = _contracts(valuation), list[Line]()
    for name, trade in trades.items():
        if name in contracts and not (trade.is_contract or trade.series):
            more += _more_of(valuation, name, contracts[name], trade)
            continue
        found = past.names.candidates(name)
        line = held.get(name) or (held.get(found.pop()) if len(found) == 1 else None)
        positions[name] = trade = named_option(past, name, trade)
        if line and line.series is not None and not (trade.series or trade.is_contract):
            positions[name], matches[name] = _like(line, trade, name), line.series
            pricings[name] = Pricing(currency=line.asset.currency)
    value = valuation.value if valuation.value > 0 else None
    holdings = Holdings.model_construct(
        positions=positions,
        cash=0,
        value=value,
        currency=valuation.currency,
        matches=matches,
        pricings=pricings,
        choices=account.stated.holdings.choices if account.stated else {},
        reconciled=True,
    )
    resolution = Resolution(past, holdings, valuation.date, marks)
    trial = Account(past, resolution.lines, valuation.date, valuation.currency)
    if refused := resolution.unmodelled | trial.on(valuation.date, marks).unmodelled:
        name, why = next(iter(refused.items()))
        raise InputError(f"The trade in {listed([name])} cannot be valued. {why.reason}")
    lines = [*more, *(line for line in resolution.lines if not line.asset.is_cash)]
    for asset, joint in [(line.asset, line.joint) for line in lines]:
        cost = float(asset.value(levels_on(past, valuation.date, marks, asset.series)))
        # To pay for each leg of a forward in its own currency would undo it.
        purse = valuation.currency if joint else asset.currency
        lines.append(cash_line(purse, -cost * exchange_rate(past, marks, asset.currency, purse)))
    return lines


def _like(line: Line, trade: Position, name: str) -> Position:
    """A trade in something that is held is in the same contracts, unless it says otherwise."""
    terms: dict[str, object] = {"multiplier": line.multiplier, **line.asset.terms}
    terms |= {"series": name} if line.name else {}
    terms |= {"currency": line.asset.currency} if trade.quantity is not None else {}
    return trade.model_copy(
        update={k: v for k, v in terms.items() if k not in trade.model_fields_set}
    )
