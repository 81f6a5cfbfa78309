"""Trades that are tried on a valuation, and the best hedge among those in one instrument."""

from collections.abc import Mapping

from sgdlm.books.history import DatedForecast
from sgdlm.books.lines import Line, Resolution, cash_line
from sgdlm.books.positions import Holdings, Position, Pricing
from sgdlm.books.valuation import Account, Valuation
from sgdlm.errors import InputError
from sgdlm.wording import listed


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
    return -float(valuation.legs(day).on_series @ covariances) / variance, lines[0].multiplier


def lines_of(valuation: Valuation, trades: Mapping[str, Position]) -> list[Line]:
    """Each trade, and its payment from the cash in its own currency."""
    account, past, marks = valuation.account, valuation.account.past, valuation.marks
    held = dict(zip(valuation.names, account.lines, strict=True))
    positions, matches, pricings = {}, {}, {}
    for name, trade in trades.items():
        found = past.names.candidates(name)
        line = held.get(name) or (held.get(found.pop()) if len(found) == 1 else None)
        positions[name] = trade
        if line and line.series is not None and not trade.series:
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
    lines = [line for line in resolution.lines if line.series is not None]
    for asset in [line.asset for line in lines]:
        cost = asset.value(marks.levels_of(asset))
        lines.append(cash_line(asset.currency, -float(cost)))
    return lines


def _like(line: Line, trade: Position, name: str) -> Position:
    """A trade in something that is held is in the same contracts, unless it says otherwise."""
    terms: dict[str, object] = {"multiplier": line.multiplier, **line.asset.terms}
    terms |= {"series": name} if line.name else {}
    terms |= {"currency": line.asset.currency} if trade.quantity is not None else {}
    return trade.model_copy(
        update={k: v for k, v in terms.items() if k not in trade.model_fields_set}
    )
