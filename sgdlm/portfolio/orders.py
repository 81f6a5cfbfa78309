"""Orders in whole lots that take a user's shares and cash to a portfolio's weights."""

from dataclasses import dataclass, field
from math import sqrt
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.portfolio.outlook import Outlook
from sgdlm.units import LARGEST_LOT
from sgdlm.wording import listed

_LEAST_OF_VALUE, _LEAST_OF_POSITION = 0.001, 0.1
_FAR_OFF = 0.05  # of the book
_MOST_ROUNDS = 300
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Comparison:
    """One symbol in a book and in a portfolio. Weights are fractions of the shares and cash."""

    quantity: float
    """The shares that the book holds."""
    order: int | float
    """The shares to buy, or if negative to sell."""
    amount: float
    """What the order takes from the cash."""
    weight: float
    """In the book now."""
    weight_after: float
    """In the book after the order."""
    target: float
    """In the portfolio."""


@dataclass(frozen=True)
class Orders:
    """What takes a book to a portfolio's weights, at the prices of a close."""

    orders: dict[str, int | float]
    """Shares to buy, or if negative to sell. Sales come first, and each side's largest.

    They are whole, unless they close a holding that is not.
    """
    cash_after: float
    """Before trading costs, which it is enough to pay."""
    cost: float
    """The trading costs that the portfolio's definition assumes."""
    tracking_error: float
    """Annual, of the shares after the orders against the portfolio's weights."""
    tracking_error_before: float
    """The same with no orders."""
    min_trade: float
    """No order is smaller."""
    currency: str | None
    """That of all amounts, if it is known."""
    positions: dict[str, Comparison]
    """Each symbol that the book or the portfolio holds."""
    notes: tuple[str, ...]
    """What was left alone, and why."""
    limits: dict[str, Any] = field(default_factory=dict)
    """Each of the book's limits as it would stand after the orders, as what-if gives them."""


def plan(
    outlook: Outlook,
    weights: Vector,
    shares: Vector,
    prices: Vector,
    cash: float,
    costs: Vector,
    lot: int = 1,
    min_trade: float | None = None,
) -> Orders:
    """Round each trade down, and then up wherever that tracks better and the cash allows.

    `prices` are of one share in the base currency, and NaN where there is none.
    """
    symbols, priced = np.array(outlook.symbols), prices > 0
    prices = np.where(priced, prices, 0.0)
    value = cash + float(shares @ prices)
    if not value > 0:
        raise InputError(f"The book's shares and cash are worth {value:,.2f}. Add its cash.")
    if min_trade is None:
        usual = np.abs(weights).sum() / max(np.count_nonzero(weights), 1) or 1.0
        min_trade = value * float(min(_LEAST_OF_VALUE, _LEAST_OF_POSITION * usual))
    elif not 0 <= min_trade < np.inf:
        raise InputError(f"min_trade is {min_trade!r}. Give an amount of money, 0 or more.")
    is_open = priced & ~np.isin(outlook.status, ("halted", "stale"))
    lots = _lots(outlook, lot)
    steps, held = np.where(is_open, lots * prices, 1.0), shares * prices
    spendable = value - float(costs @ (is_open * np.abs(weights * value - held)))
    wanted = is_open * (weights * spendable - held) / steps
    # A rounded order must not turn a long position short, nor a short one long.
    flat = is_open * -shares / lots
    least = np.where((weights > 0) | ((weights == 0) & (held >= 0)), _up(flat), -np.inf)
    most = np.where((weights < 0) | ((weights == 0) & (held <= 0)), _down(flat), np.inf)

    # No whole number of shares closes a fractional holding.
    closing = (weights == 0) & (lots == 1) & (np.abs(flat - np.rint(flat)) > _ROUNDING)
    least, most = np.where(closing, flat, least), np.where(closing, flat, most)

    def allowed(counts: Vector) -> Vector:
        counts = np.clip(counts, least, most)
        return np.where(np.abs(counts) * steps < min_trade, 0.0, counts)

    def outlay(counts: Matrix) -> Matrix:
        return np.asarray(steps * (counts + costs * np.abs(counts)))

    def bought(share: float) -> Vector:
        return allowed(_down(np.where(wanted > 0, share * wanted, wanted)))

    # A portfolio that borrows lets the book borrow as much.
    borrowed = float(weights.sum()) - 1
    budget = cash + (value * borrowed * (1 + _ROUNDING) if borrowed > 1e-6 else 0.0)
    share, notes = 1.0, []
    if outlay(bought(1.0)).sum() > budget:
        share = 0.0
        for half in 0.5 ** np.arange(1, 40):
            share += half * (outlay(bought(share + half)).sum() <= budget)
    options = np.array([bought(share), allowed(_down(wanted)), allowed(_up(wanted))])
    gap = held / value - weights
    counts = _best(outlook, gap, options, steps / value, outlay(options), budget)
    if outlay(counts).sum() > budget + _ROUNDING * value:
        notes.append("No orders within these limits raise enough cash to repay what is borrowed.")
    if len(stuck := symbols[~is_open & (np.abs(gap) * value > max(min_trade, _ROUNDING))]):
        notes.append(f"There is no order for {listed(stuck.tolist())}, for want of a fresh price.")
    rest = is_open * np.abs(gap + counts * steps / value)
    if len(odd := symbols[(weights == 0) & (rest * value > max(min_trade, _ROUNDING * value))]):
        notes.append(f"Whole lots leave some of {listed(odd.tolist())}, whose target is zero.")
    if len(dear := symbols[(weights != 0) & (rest > _FAR_OFF) & (steps / value > rest)]):
        notes.append(f"One lot of {listed(dear.tolist())} costs too much to come near its target.")

    amounts, year = counts * steps, sqrt(outlook.periods_per_year)
    places = sorted(np.flatnonzero(counts), key=lambda i: (counts[i] > 0, -abs(amounts[i])))
    return Orders(
        orders={str(symbols[i]): _shares(counts[i] * lots[i]) for i in places},
        cash_after=cash - float(amounts.sum()),
        cost=float(costs @ np.abs(amounts)),
        tracking_error=year * outlook.volatility(gap + amounts / value),
        tracking_error_before=year * outlook.volatility(gap),
        min_trade=min_trade,
        currency=outlook.currency,
        positions={
            str(symbols[i]): Comparison(
                float(shares[i]),
                _shares(counts[i] * lots[i]),
                float(amounts[i]) + 0.0,
                float(held[i] / value),
                float((held[i] + amounts[i]) / value),
                float(weights[i]),
            )
            for i in np.flatnonzero((shares != 0) | (weights != 0))
        },
        notes=tuple(notes),
    )


def _best(
    outlook: Outlook, gap: Vector, options: Matrix, steps: Vector, outlays: Matrix, budget: float
) -> Vector:
    """From the first row of `options`, take the changes that track best, many at once if it can."""
    every, batch = np.arange(len(gap)), max(len(gap) // 8, 1)
    chosen = np.zeros(len(gap), np.int64)
    gap = gap + options[0] * steps
    slope = outlook.covariance.times(gap)
    for _ in range(_MOST_ROUNDS):
        moves = (options - options[chosen, every]) * steps
        needs = outlays - outlays[chosen, every]
        left = max(budget - outlays[chosen, every].sum(), 0.0)
        changes = np.where(needs <= left, moves * (2 * slope + moves * outlook.variances), 0.0)
        rows, best = changes.argmin(axis=0), changes.min(axis=0)
        names = np.argsort(best, kind="stable")[: min(batch, np.count_nonzero(best < 0))]
        if not len(names := names[needs[rows[names], names].cumsum() <= left][: len(names)]):
            break
        trial = gap.copy()
        trial[names] += moves[rows[names], names]
        product = outlook.covariance.times(trial)
        if trial @ product < gap @ slope and needs[rows[names], names].sum() <= left:
            chosen[names], gap, slope = rows[names], trial, product
        elif not (batch := len(names) // 2):
            break
    return np.asarray(options[chosen, every])


def _lots(outlook: Outlook, lot: int) -> Vector:
    """A series' tag `lot` overrules the usual one."""
    tags, places = np.unique(outlook.tags("lot"), return_inverse=True)
    texts = [str(tag or lot) for tag in tags]
    for text in texts:
        if not (text.isdecimal() and 1 <= int(text) <= LARGEST_LOT):
            raise InputError(f"A lot is a whole number of shares, 1 or more, unlike {text!r}.")
    return np.array([float(text) for text in texts])[places]


def _shares(count: float) -> int | float:
    return int(count) if count == int(count) else float(f"{count:.15g}")


def _down(counts: Vector) -> Vector:
    return np.floor(counts + _ROUNDING)


def _up(counts: Vector) -> Vector:
    return np.ceil(counts - _ROUNDING)
