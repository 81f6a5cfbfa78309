"""Where a book's volatility comes from: positions, tags, currencies, and the kinds of risk."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.books.exposure import Exposure
from sgdlm.books.lines import BASIS_POINTS
from sgdlm.books.results import CurrencyRisk, GroupRisk, PositionRisk, Sources
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.risk.measures import Measures
from sgdlm.wording import listed

_UNTAGGED, _CASH = "Untagged", "Cash"


def shown(valuation: Valuation) -> list[int]:
    """The lines that are listed as positions. Cash is one if it is foreign."""
    account = valuation.account
    foreign = np.array([line.currency != account.currency for line in account.lines])
    kept = np.where(account.is_cash, foreign & (valuation.offsets != 0), valuation.modelled)
    return [int(index) for index in np.flatnonzero(kept)]


def breakdown(exposure: Exposure, measures: Measures, by: str | None) -> dict[str, Any]:
    """The fields of a `BookRisk` that divide its volatility."""
    valuation, legs = exposure.valuation, exposure.legs
    account, lines = valuation.account, shown(valuation)
    own, currencies = np.split(
        measures.covariances / (measures.volatility or np.inf), [len(account.lines)]
    )
    parts = legs.exposures * own + legs.money * currencies[legs.currency]
    table = np.column_stack([valuation.values, legs.exposures * legs.converted, parts]) + 0.0
    tags = [{**account.past.facts(each.series).tags, **each.tags} for each in account.lines]
    known = sorted({tag for index in lines for tag in tags[index]})
    if by is None or not any(by in each.tags for each in account.past.universe.series.values()):
        by = _chosen(by, known)
    if by == "currency" and by not in known:
        labels = [_major(valuation, index) for index in range(len(tags))]
    else:
        blanks = np.where(account.is_cash, _CASH, _UNTAGGED).tolist()
        labels = [each.get(by or "", blank) for each, blank in zip(tags, blanks, strict=True)]
    by_exchange = valuation.values * currencies[legs.currency]
    every = {*lines, *np.flatnonzero(valuation.values).tolist()}
    in_currencies = _summed(
        np.column_stack([table, by_exchange]), {index: _major(valuation, index) for index in every}
    )
    groups = _summed(table, {index: labels[index] for index in lines}) if by else {}
    return {
        "cash": float(np.delete(valuation.values, lines).sum()),
        "positions": {valuation.names[i]: _position(valuation, i, table[i]) for i in lines},
        "by": by,
        "tags": known,
        "groups": {name: GroupRisk(**_named(row)) for name, row in groups.items()},
        "currencies": {
            name: CurrencyRisk(**_named(row), exchange_contribution=row[3])
            for name, row in in_currencies.items()
        },
        "sources": _sources(exposure, measures.volatility),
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


def _major(valuation: Valuation, index: int) -> str:
    return valuation.account.purse_of(index) or "Base"


def _summed(table: Vector, labels: Mapping[int, str]) -> dict[str, Vector]:
    """The sums of rows by label, the largest contribution first."""
    sums: dict[str, Vector] = {}
    for index, label in labels.items():
        sums[label] = sums.get(label, 0) + table[index]
    return dict(sorted(sums.items(), key=lambda pair: -pair[1][2]))


def _named(row: Vector) -> dict[str, float]:
    return dict(zip(GroupRisk.model_fields, row.tolist(), strict=False))


def _position(valuation: Valuation, index: int, row: Vector) -> PositionRisk:
    account = valuation.account
    return PositionRisk(
        **_named(row),
        quantity=valuation.quantity(index),
        price=None if account.is_cash[index] else valuation.prices[index],
        currency=account.lines[index].currency,
        dv01=-valuation.exposures[index] / BASIS_POINTS if account.is_bond[index] else None,
    )


def _sources(exposure: Exposure, volatility: float) -> Sources:
    """Of the variance: its regression on the market, then the series' own, and then the rest."""
    if not volatility:
        return Sources(market=0, common=0, specific=0)
    forecast, held = exposure.forecast, exposure.legs.on_series
    own = forecast.own_variance.copy()
    if forecast.benchmark is None:
        market = np.array([kind == "price" for kind in forecast.kinds], float)
    else:
        market = np.zeros(len(own))
        market[forecast.symbols.index(forecast.benchmark)] = 1
        own *= 1 - market
    variance = float(market @ forecast.operator.times(market))
    total = volatility**2
    explained = min(float(market @ exposure.covariances) ** 2 / variance, total) if variance else 0
    specific = min(float(held**2 @ own), total - explained)
    return Sources(
        market=explained / volatility,
        common=(total - explained - specific) / volatility,
        specific=specific / volatility,
    )
