"""A book's profit against a range of sudden moves of one series."""

import numpy as np

from sgdlm.books import stress
from sgdlm.books.history import DatedForecast
from sgdlm.books.results import Ladder, Rung
from sgdlm.books.risk import totals
from sgdlm.books.valuation import Valuation
from sgdlm.risk.engine import BasketRisk

_RUNGS = np.arange(-12, 13)
# A price moves by up to 30%, an exchange rate by 12%, and a rate by 300 basis points.
_PRICE_STEP, _EXCHANGE_STEP, _RATE_STEP = 0.025, 0.01, 0.25
_NUDGE = 1e-4


def ladder_of(valuation: Valuation, outlook: DatedForecast, market: str | None) -> Ladder:
    past = valuation.account.past
    series = stress.identify(past, outlook, market or _market_of(valuation, outlook))
    facts = past.facts(series)
    is_rate = facts.kind == "rate"
    step = _RATE_STEP if is_rate else _EXCHANGE_STEP if facts.exchange_rate else _PRICE_STEP
    moves = np.round(_RUNGS * step, 12).tolist()
    *profits, down, up = (
        stress.outcome(valuation, outlook, {series: move}).profits.sum()
        for move in [*moves, -_NUDGE, _NUDGE]
    )
    slope = (up - down) / (2 * _NUDGE)
    return Ladder(
        **totals(valuation, outlook),
        market=past.symbols[series],
        unit="bp" if is_rate else "%",
        points=[
            Rung(move=move, profit=profit, linear_profit=slope * move + 0.0)
            for move, profit in zip(moves, profits, strict=True)
        ],
    )


def _market_of(valuation: Valuation, outlook: DatedForecast) -> str:
    past = valuation.account.past
    if past.universe.benchmark:
        return past.universe.benchmark
    risk = BasketRisk(valuation.legs(outlook))
    largest = np.abs(risk.legs.on_series * risk.covariances).argmax()
    return next(past.symbols[each] for each, place in outlook.places.items() if place == largest)
