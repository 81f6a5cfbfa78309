"""Where a book's risk comes from: positions, tags, currencies, and the kinds of risk."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.books.details import contracts_of, dv01_by_tenor
from sgdlm.books.results import GroupRisk, Sources
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.instruments.instrument import GREEKS
from sgdlm.market.currencies import major
from sgdlm.model import Forecast
from sgdlm.risk.engine import BasketRisk, Measures
from sgdlm.wording import listed

_UNTAGGED, _CASH = "Untagged", "Cash"
_COLUMNS = [*GroupRisk.model_fields, "exchange_contribution"]


def shown(valuation: Valuation) -> dict[str, list[int]]:
    """The lines of each position that is listed. Cash is one if it is foreign."""
    account, found = valuation.account, dict[str, list[int]]()
    foreign = np.array([line.asset.currency != account.currency for line in account.lines])
    kept = np.where(account.is_cash, foreign & (valuation.values != 0), valuation.is_open)
    for index in np.flatnonzero(kept).tolist():
        found.setdefault(valuation.names[index], []).append(index)
    return found


def breakdown(
    valuation: Valuation, forecast: Forecast, risk: BasketRisk, measures: Measures, by: str | None
) -> dict[str, Any]:
    """The fields of a `BookRisk` that divide its risk."""
    account, positions, legs = valuation.account, shown(valuation), risk.legs
    lines, figures = [index for each in positions.values() for index in each], valuation.figures
    by_exchange = valuation.values * (risk.betas @ legs.chains)[legs.basket.in_currency]
    columns = valuation.values, figures["delta"], risk.contributions, *measures.losses.parts()
    table = np.column_stack([*columns, by_exchange]) + 0.0
    tags = [{**account.past.facts(each.series).tags, **each.tags} for each in account.lines]
    known = sorted({tag for index in lines for tag in tags[index]})
    if by is None or not any(by in each.tags for each in account.past.universe.series.values()):
        by = _chosen(by, known)
    majors = {code: major(code or "Base")[0] for code in account.currencies}
    purses = [majors[line.asset.currency] for line in account.lines]
    if by == "currency" and by not in known:
        labels = purses
    else:
        blanks = np.where(account.is_cash, _CASH, _UNTAGGED).tolist()
        labels = [each.get(by or "", blank) for each, blank in zip(tags, blanks, strict=True)]
    every = {*lines, *np.flatnonzero(valuation.values).tolist()}
    return {
        "cash": float(np.delete(valuation.values, lines).sum()),
        "positions": _positions(valuation, positions, table),
        "by": by,
        "tags": known,
        "groups": _summed(table, {index: labels[index] for index in lines}) if by else {},
        "currencies": _summed(table, {index: purses[index] for index in every}),
        "sources": _sources(forecast, risk),
        "greeks": {name: figures[name].sum() for name in GREEKS},
        "dv01_by_tenor": dv01_by_tenor(valuation, legs),
        "contracts": contracts_of(valuation),
    }


def _chosen(by: str | None, known: Sequence[str]) -> str | None:
    if by is None:
        return "sector" if "sector" in known else next(iter(known), None)
    if by in known:
        return by
    if alike := [tag for tag in known if tag.casefold() == by.casefold()]:
        return alike[0]
    if by != "currency":
        raise InputError(
            f"No position has the tag {listed([by])}. Choose {listed([*known, 'currency'], 'or')}, "
            "or give the model's series their tags."
        )
    return by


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
        for other in others:
            row = [own + more for own, more in zip(row, rows[other], strict=True)]
        greeks = dict(zip(GREEKS, row[len(_COLUMNS) :], strict=True))
        on_rate = greeks["dv01"] or facts(line.series).kind == "rate"
        found[name] = {
            **dict(zip(GroupRisk.model_fields, row, strict=False)),
            "quantity": valuation.quantity(index),
            "price": levels.get(line.series) if math.isnan(prices[index]) else prices[index],
            "currency": valuation.currency if others else line.asset.currency,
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
