"""A book's greeks by rate, and how each of its contracts is valued."""

import math
from typing import Any

from sgdlm.books.results import ContractDetails, TenorRisk
from sgdlm.books.valuation import Valuation
from sgdlm.instruments import Contract
from sgdlm.risk.legs import Legs
from sgdlm.units import BASIS_POINTS


def contracts_of(valuation: Valuation) -> dict[str, Any]:
    """The fields of each one's `ContractDetails`."""
    found: dict[str, dict[str, Any]] = {}
    symbols = valuation.account.past.symbols
    told = {
        name: each
        for name, each in valuation.figures.items()
        if name in ContractDetails.model_fields
    }
    for index, asset in enumerate(valuation.basket.assets):
        if not (isinstance(asset, Contract) and valuation.is_open[index]):
            continue
        words = asset.described("" if asset.priced_by is None else symbols[asset.priced_by])
        if first := found.get(name := valuation.names[index]):
            first["description"] += f" and {words[0].lower()}{words[1:]}"
            continue
        found[name] = {
            "kind": asset.label,
            "description": words,
            "ends": asset.ends,
            **{key: each[index] for key, each in told.items() if math.isfinite(each[index])},
            "assumptions": list(valuation.account.lines[index].assumptions),
        }
    return found


def dv01_by_tenor(valuation: Valuation, legs: Legs) -> dict[str, TenorRisk]:
    past, found = valuation.account.past, {}
    curves = {series: curve.name for curve in past.curves.values() for series in curve.series}
    for series, place in zip(legs.basket.series[legs.rows].tolist(), legs.places, strict=True):
        if (facts := past.facts(series)).kind == "rate" and not facts.implied_volatility_of:
            dv01 = 0.0 - legs.on_series[place] / BASIS_POINTS
            curve = curves.get(series) or None
            found[past.symbols[series]] = TenorRisk(curve=curve, tenor=facts.tenor, dv01=dv01)
    ranks = {k: (v.tenor is None, v.curve or "", v.tenor or 0) for k, v in found.items()}
    return {symbol: found[symbol] for symbol in sorted(found, key=ranks.__getitem__)}
