"""Which symbols to fetch, and from which day."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from sgdlm.files.fetching import hours
from sgdlm.market.spelling import respelt

OVERLAP = 10  # stored closes, by which a new adjustment or a revised price is seen
FIRST_YEARS = 5


@dataclass(frozen=True)
class Wanted:
    symbols: list[str]
    history: dt.date | None
    """Where a series with no recent stored price starts. None takes all that a file has."""
    recent: dict[str, dt.date] = field(default_factory=dict)
    """Where each other series starts."""

    def start(self, symbol: str) -> dt.date:
        first = hours.now().date() - dt.timedelta(days=365 * FIRST_YEARS)
        return self.recent.get(symbol) or self.history or first

    @classmethod
    def by(
        cls,
        status: Mapping[str, Any],
        priced_on: Callable[[dt.date], set[str]],
        named: list[str],
        start: dt.date | None,
    ) -> Self:
        """For a model that exists. `priced_on` gives the symbols with a stored price on a day."""
        spelt = respelt(named, status["symbols"])
        symbols = list(dict.fromkeys(spelt.get(each, each) for each in named or status["symbols"]))
        if not (last := status["last_close"]):
            return cls(symbols, start)
        apart = 365.25 / status["periods_per_year"]
        overlap = math.ceil(OVERLAP * apart)
        known = set(status["symbols"])
        unseen = set(known)
        for back in range(overlap + 1):
            if not (unseen := unseen - priced_on(last - dt.timedelta(days=back))):
                break
        since = max(last - dt.timedelta(days=overlap), start or dt.date.min)
        first = status["first_close"] - dt.timedelta(days=overlap)
        return cls(symbols, start or first, dict.fromkeys(known - unseen, since))
