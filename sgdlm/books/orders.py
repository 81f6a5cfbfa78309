"""The orders that take a book's shares and cash to a portfolio's weights."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from sgdlm.books.valuation import Valuation
from sgdlm.books.warnings import on_holdings
from sgdlm.errors import InputError
from sgdlm.market import Universe
from sgdlm.portfolio import Allocation, Definition
from sgdlm.portfolio.checks import check_holdable, check_holdings
from sgdlm.portfolio.orders import Orders, plan
from sgdlm.portfolio.outlook import Outlook
from sgdlm.wording import listed


def orders_of(
    valuation: Valuation,
    unit_values: Callable[[Iterable[str]], Mapping[str, float]],
    target: Allocation | Mapping[str, float],
    definition: Definition,
    lot: int,
    min_trade: float | None,
) -> Orders:
    past, currency = valuation.account.past, valuation.currency
    if books := [each.book for each in valuation.account.parts]:
        raise InputError(f"This book holds books. Ask for the orders of {listed(books, 'or')}.")
    places, forecast, periods_per_year = past.outlook_on(valuation.date)
    series = {
        past.symbols[each]: past.facts(each) for each in sorted(places, key=places.__getitem__)
    }
    outlook = Outlook.of(
        forecast, universe=Universe(series), currency=currency, periods_per_year=periods_per_year
    )
    if not isinstance(target, Allocation):
        check_holdings(target := dict(target.items()), outlook.symbols, None)
        weights = outlook.spread(target)
    elif len(weights := target.weights) != len(series):
        raise InputError("These weights are of other symbols than the book's model has.")
    wanted = [outlook.symbols[int(i)] for i in np.flatnonzero(weights)]
    shares = valuation.quantities
    check_holdable(wanted, outlook.universe, currency)
    prices = outlook.spread(unit_values({*wanted, *shares}), np.nan)
    costs = {symbol: cost for symbol, cost in definition.costs.items() if symbol in series}
    found = plan(
        outlook,
        weights,
        outlook.spread(shares),
        prices,
        valuation.cash,
        outlook.spread(costs, definition.cost),
        lot,
        min_trade,
    )
    account = valuation.account
    lines = zip(valuation.names, account.lines, valuation.is_open, strict=True)
    aside = [name for name, line, is_open in lines if is_open and line.asset.shares is None]
    notes = list(found.notes)
    if left := list(dict.fromkeys([*aside, *valuation.unmodelled])):
        notes.append(
            f"Only shares and cash are counted and traded, which leaves out {listed(left)}."
        )
    if currency and set(account.currencies) - {None, currency}:
        notes.append(f"All cash is counted in {currency}. There are no orders to change money.")
    # An order is only as right as the shares and prices that it starts from.
    notes += on_holdings(valuation, rescaled=True)
    return replace(found, notes=tuple(notes))
