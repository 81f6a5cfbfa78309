"""What a reader of any basket's figures should know of the forecasts behind them."""

from collections.abc import Mapping, Sequence

import numpy as np

from sgdlm.risk.analytic import WIDEST
from sgdlm.risk.returns import Returns
from sgdlm.wording import listed

_UNSURE = {
    "new": "The forecast for {} rests on too little history.",
    "halted": "There is no latest close for {}, so the figures rest on the last price before it.",
    "stale": "The price of {} is stale, so the true value and risk may differ.",
    "wide": "The volatility of {} is over 100% at this horizon, as after a crash. A short position "
    "in it has a vast risk, and the expected profit says little.",
}


def unsure(symbols: Mapping[int, str], status: Sequence[str], returns: Returns) -> list[str]:
    """Of some `symbols`, by their places in a forecast."""
    wide = (returns.covariance.diagonal() > WIDEST**2) & ~returns.rates
    found: dict[str, list[str]] = {state: [] for state in _UNSURE}
    found["wide"] = [symbols[place] for place in np.flatnonzero(wide).tolist() if place in symbols]
    for place, symbol in symbols.items():
        found.get(status[place], []).append(symbol)
    return [_UNSURE[state].format(listed(names)) for state, names in found.items() if names]
