"""The one place in which a currency is led to another, through a model's exchange rates."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from sgdlm.errors import InputError

if TYPE_CHECKING:
    from sgdlm.market.universe import Series, Universe

# Exchanges that quote in hundredths, and the codes that vendors give those units.
MINOR = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
_HUNDREDTHS = MINOR | {"GBX": "GBP", "ZAC": "ZAR", "USX": "USD"}


class Conversion(NamedTuple):
    """One unit of a currency is worth scale · Π priceᵖᵒʷᵉʳ in the base currency."""

    scale: float = 1.0
    powers: tuple[tuple[int, int], ...] = ()
    """The series of exchange rates, each with 1 or −1."""

    def rate(self, price_of: Callable[[int], Any]) -> Any:
        """That worth, from each series' price, or from an array of its prices."""
        rate = self.scale
        for series, power in self.powers:
            rate = rate * price_of(series) ** power
        return rate


def major(currency: str) -> tuple[str, float]:
    """The currency that a unit belongs to, and its worth in it: `GBp` gives `("GBP", 0.01)`."""
    return (_HUNDREDTHS[currency], 0.01) if currency in _HUNDREDTHS else (currency, 1.0)


def currency_of(series: "Series") -> str | None:
    """That of its prices, if it is known. The price of `EUR/USD` is in dollars."""
    return series.exchange_rate.partition("/")[2] if series.exchange_rate else series.currency


class Currencies:
    """What some numbered series are priced in, and which of them are exchange rates."""

    def __init__(self, priced_in: Mapping[str, list[int]], pairs: Mapping[int, str]) -> None:
        self.priced_in, self.pairs = priced_in, pairs
        self._found: dict[tuple[str, str], Conversion] = {}

    @classmethod
    def of(cls, series: Iterable[tuple[int, "Series"]]) -> "Currencies":
        priced_in, pairs = defaultdict(list), {}
        for number, facts in series:
            if facts.kind != "rate" and (code := currency_of(facts)):
                priced_in[code].append(number)
            if facts.exchange_rate:
                pairs[number] = facts.exchange_rate
        return cls(dict(priced_in), pairs)

    def conversion(self, currency: str | None, base: str | None) -> Conversion:
        """The shortest chain of exchange rates from a currency to the base. None needs none.

        Raises InputError, which names the missing rate, if there is no chain.
        """
        if currency is None or base is None or currency == base:
            return Conversion()
        if (currency, base) not in self._found:
            self._found[currency, base] = self._search(currency, base)
        return self._found[currency, base]

    def _search(self, currency: str, base: str) -> Conversion:
        (start, scale), (goal, base_scale) = major(currency), major(base)
        steps = defaultdict(list)
        for series, pair in self.pairs.items():
            (priced, size), (paid, unit) = map(major, pair.split("/"))
            steps[priced].append((paid, unit / size, series, 1))
            steps[paid].append((priced, size / unit, series, -1))
        found, waiting = {start: Conversion(scale / base_scale)}, deque([start])
        while waiting and goal not in found:
            here = waiting.popleft()
            for there, factor, series, power in steps[here]:
                if there not in found:
                    scale, powers = found[here]
                    found[there] = Conversion(scale * factor, (*powers, (series, power)))
                    waiting.append(there)
        if goal not in found:
            raise InputError(
                f"The model has no exchange rate {start}/{goal}, and none that leads to it. Add "
                f"its prices as a series, whose fact exchange_rate is {start}/{goal}."
            )
        return found[goal]


@lru_cache(maxsize=16)
def currencies_in(universe: "Universe") -> Currencies:
    """With each series numbered by its place."""
    return Currencies.of(enumerate(universe.series.values()))
