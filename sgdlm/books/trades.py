"""Trades that are tried on a valuation, and the best hedge among those in one instrument."""

from collections.abc import Mapping

from sgdlm.books.exposure import Exposure, Legs
from sgdlm.books.history import DatedForecast
from sgdlm.books.lines import NO_SERIES, Line, Resolution, price_in
from sgdlm.books.positions import Holdings, Position
from sgdlm.books.valuation import Account, Valuation
from sgdlm.errors import InputError
from sgdlm.wording import listed


def traded(valuation: Valuation, trades: Mapping[str, Position]) -> Valuation:
    return valuation.adding(_lines(valuation, trades))


def best_hedge(exposure: Exposure, name: str, unit: Position) -> tuple[float, float]:
    """How many of `unit` leave the least variance, and the multiplier that they have."""
    valuation, outlook = exposure.valuation, exposure.outlook
    lines = _lines(valuation, {name: unit})
    direction = alone(valuation, outlook, lines).on_series
    variance = float(direction @ outlook.forecast.operator.times(direction))
    if not variance > 0:
        raise InputError(f"{listed([name])} has no risk, so it can hedge none.")
    return -float(direction @ exposure.covariances) / variance, lines[0].multiplier


def alone(valuation: Valuation, outlook: DatedForecast, lines: list[Line]) -> Legs:
    """Of other lines, at the same close and in the same currency."""
    account = Account(valuation.account.past, lines, valuation.date, valuation.currency)
    return Legs(account.on(valuation.date, valuation.marks), outlook)


def _lines(valuation: Valuation, trades: Mapping[str, Position]) -> list[Line]:
    """Each trade, and its payment from the cash in its own currency."""
    account, past, marks = valuation.account, valuation.account.past, valuation.marks
    held = dict(zip(valuation.names, account.lines, strict=True))
    positions, matches = {}, {}
    for name, trade in trades.items():
        found = past.names.candidates([name])
        line = held.get(name) or (held.get(found.pop()) if len(found) == 1 else None)
        positions[name] = trade
        if line and line.series != NO_SERIES and not trade.series:
            positions[name], matches[name] = _like(line, trade, name), line.series
    value = valuation.value if valuation.value > 0 else None
    holdings = Holdings.model_construct(
        positions=positions, cash=0, value=value, currency=valuation.currency, matches=matches
    )
    resolution = Resolution(past, holdings, valuation.date, marks)
    trial = Account(past, resolution.lines, valuation.date, valuation.currency)
    if refused := resolution.unmodelled | trial.on(valuation.date, marks).unmodelled:
        name, why = next(iter(refused.items()))
        raise InputError(f"The trade in {listed([name])} cannot be valued. {why.reason}")
    lines = [line for line in resolution.lines if line.series != NO_SERIES]
    costs = (line.units * price_in(marks, line.series) + line.offset for line in lines)
    paid = [
        Line(NO_SERIES, each.currency, 0, -cost) for each, cost in zip(lines, costs, strict=True)
    ]
    return lines + paid


def _like(line: Line, trade: Position, name: str) -> Position:
    """A trade in something that is held is in the same contracts, unless it says otherwise."""
    terms: dict[str, object] = {"multiplier": line.multiplier, "future": line.future}
    terms |= {"series": name} if line.name else {}
    terms |= {"currency": line.currency} if trade.quantity is not None else {}
    return trade.model_copy(
        update={k: v for k, v in terms.items() if k not in trade.model_fields_set}
    )
