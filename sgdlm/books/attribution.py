"""Where a book's risk comes from: positions, tags, currencies, and the kinds of risk."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.books.details import contracts_of, dv01_by_tenor
from sgdlm.books.exposure import currency_exposures, gross_and_net, stakes_of
from sgdlm.books.grouping import Grouping, traits_of
from sgdlm.books.results import GroupRisk, Sources
from sgdlm.books.valuation import Valuation
from sgdlm.instruments.instrument import GREEKS
from sgdlm.model import Forecast
from sgdlm.risk.engine import BasketRisk, Measures

_COLUMNS = [*GroupRisk.model_fields, "exchange_contribution"]


def _at_risk(valuation: Valuation) -> list[int]:
    """The lines of positions. Cash is one if it is foreign."""
    account = valuation.account
    foreign = np.array([line.asset.currency != account.currency for line in account.lines])
    kept = np.where(account.is_cash, foreign & (valuation.values != 0), valuation.is_open)
    lines: list[int] = np.flatnonzero(kept).tolist()
    return lines


def _named(names: Sequence[str], lines: Iterable[int]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index in lines:
        found.setdefault(names[index], []).append(index)
    return found


def shown(valuation: Valuation) -> dict[str, list[int]]:
    """The lines of each position that is listed. A book that it holds has all of its own."""
    count, every = len(valuation.account.own), len(valuation.values)
    own = (index for index in _at_risk(valuation) if index < count)
    return _named(valuation.position_names, [*own, *range(count, every)])


def breakdown(
    valuation: Valuation, forecast: Forecast, risk: BasketRisk, measures: Measures, by: str | None
) -> dict[str, Any]:
    """The fields of a `BookRisk` that divide its risk."""
    lines, positions, legs = _at_risk(valuation), shown(valuation), risk.legs
    figures, traits = valuation.figures, traits_of(valuation)
    by_exchange = valuation.values * (risk.betas @ legs.chains)[legs.basket.in_currency]
    columns = valuation.values, figures["delta"], risk.contributions, *measures.losses.parts()
    table = np.column_stack([*columns, by_exchange]) + 0.0
    grouping = Grouping(valuation.account.past, (traits[index] for index in lines), by)
    labels = {index: grouping.label(traits[index]) for index in lines} if grouping.by else {}
    every = {*lines, *np.flatnonzero(valuation.values).tolist()}
    currencies = _summed(table, {index: traits[index].currency for index in every})
    for code, amount in currency_exposures(valuation).items():
        currencies.setdefault(code, dict.fromkeys(_COLUMNS, 0.0))["currency_exposure"] = amount
    rows = _positions(valuation, positions, table)
    for part, held in valuation.parts:
        rows[part.name] |= {
            "quantity": part.quantity,
            "price": held.value,
            "currency": held.currency,
        }
    netted = _named(valuation.netted_names, lines) if valuation.parts else {}
    gross, net = gross_and_net(valuation, stakes_of(valuation), lines)
    return {
        "cash": np.delete(valuation.values, [i for each in positions.values() for i in each]).sum(),
        "positions": rows,
        "look_through": _positions(valuation, netted, table) if netted else {},
        "by": grouping.by,
        "tags": grouping.tags,
        "groups": _summed(table, labels),
        "currencies": currencies,
        "gross_exposure": gross,
        "net_exposure": net,
        "sources": _sources(forecast, risk),
        "greeks": {name: figures[name].sum() for name in GREEKS},
        "dv01_by_tenor": dv01_by_tenor(valuation, legs),
        "contracts": contracts_of(valuation),
    }


def _summed(table: Matrix, labels: Mapping[int, str]) -> dict[str, dict[str, float]]:
    """The sums of rows by label, the largest contribution first."""
    rows: dict[str, list[int]] = {}
    for index, label in labels.items():
        rows.setdefault(label, []).append(index)
    sums = {k: dict(zip(_COLUMNS, table[v].sum(axis=0), strict=True)) for k, v in rows.items()}
    return dict(sorted(sums.items(), key=lambda pair: -pair[1]["contribution"]))


def _positions(valuation: Valuation, positions: Mapping[str, list[int]], table: Matrix) -> Any:
    figures, facts, found = valuation.figures, valuation.account.past.facts, {}
    rows = np.column_stack([table, *(figures[name] for name in GREEKS)]).tolist()
    levels = dict(zip(valuation.basket.series.tolist(), valuation.levels.tolist(), strict=True))
    prices = figures.get("price", np.full(len(rows), np.nan)).tolist()
    for name, (index, *others) in positions.items():
        line, row = valuation.account.lines[index], rows[index]
        quantity, currency = valuation.quantity(index), line.asset.currency
        for other in others:
            row = [own + more for own, more in zip(row, rows[other], strict=True)]
            more = valuation.quantity(other)
            quantity = None if quantity is None or more is None else quantity + more
            if valuation.account.lines[other].asset.currency != line.asset.currency:
                currency = valuation.currency
        greeks = dict(zip(GREEKS, row[len(_COLUMNS) :], strict=True))
        on_rate = greeks["dv01"] or facts(line.series).kind == "rate"
        found[name] = {
            **dict(zip(GroupRisk.model_fields, row, strict=False)),
            "quantity": quantity,
            "price": levels.get(line.series) if math.isnan(prices[index]) else prices[index],
            "currency": currency,
            "dv01": greeks["dv01"] if on_rate else None,
            "greeks": greeks,
        }
    return found


def market_of(forecast: Forecast) -> Vector:
    """Its weights: the model's benchmark, or else all its prices alike."""
    if forecast.benchmark is None:
        return np.array([kind == "price" for kind in forecast.kinds], float)
    return np.eye(1, len(forecast.symbols), forecast.symbols.index(forecast.benchmark)).ravel()


def _sources(forecast: Forecast, risk: BasketRisk) -> Sources:
    """Of the variance: its regression on the market, then the series' own, and then the rest."""
    if not (volatility := risk.volatility):
        return Sources(market=0, common=0, specific=0)
    held, market = risk.legs.on_series, risk.others["market"]
    own = forecast.own_variance * (1 - market if forecast.benchmark else 1)
    variance = float(market @ risk.product("market"))
    total = volatility**2
    # Options may leave less variance than their slopes would give.
    shrunk = min(total / (risk.linear_variance or math.inf), 1.0)
    explained = float(market @ risk.covariances) ** 2 / variance if variance else 0
    explained = min(shrunk * explained, total)
    specific = min(shrunk * float(held**2 @ own), total - explained)
    return Sources(
        market=explained / volatility,
        common=(total - explained - specific) / volatility,
        specific=specific / volatility,
    )
