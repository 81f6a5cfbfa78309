"""How much money a book has at stake: gross, net, and in each currency."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np

from sgdlm.books.grouping import Grouping, purse_of, traits_of
from sgdlm.books.limit_terms import Limit
from sgdlm.books.valuation import Valuation


def stakes_of(valuation: Valuation) -> list[float]:
    """Of each line: its delta, or a bond's value. Cash has none."""
    is_debt = [each.is_debt for each in valuation.basket.assets]
    stakes: list[float] = np.where(is_debt, valuation.values, valuation.figures["delta"]).tolist()
    return stakes


def gross_and_net(
    valuation: Valuation, stakes: list[float], lines: Iterable[int]
) -> tuple[float, float]:
    """A long and a short holding of the very same instrument cancel, as they would in one book."""
    netted: dict[Hashable, float] = defaultdict(float)
    for index in (each for each in lines if stakes[each]):
        netted[valuation.basket.assets[index].identity] += stakes[index]
    return sum(map(abs, netted.values())), sum(netted.values())


def currency_exposures(valuation: Valuation) -> dict[str, float]:
    """By foreign currency, the money that gains in step with its exchange rate."""
    facts, deltas = valuation.account.past.facts, valuation.figures["delta"].tolist()
    found: dict[str, float] = defaultdict(float)
    rows = zip(valuation.account.lines, valuation.values.tolist(), deltas, strict=True)
    for line, value, delta in rows:
        if value:
            found[purse_of(line.asset.currency or valuation.currency)] += value
        if delta and (pair := facts(line.series).exchange_rate):
            bought, sold = map(purse_of, pair.split("/"))
            found[bought] += delta
            found[sold] -= delta
    found.pop(purse_of(valuation.currency), None)
    return dict(found)


class GroupExposures:
    """What limits on exposures and weights bound."""

    def __init__(self, valuation: Valuation) -> None:
        self._held, self._stakes, self._traits = (
            valuation,
            stakes_of(valuation),
            traits_of(valuation),
        )

    def grouping(self, by: str) -> Grouping:
        return Grouping(self._held.account.past, self._traits, by)

    def of(self, terms: Limit) -> dict[str | None, float]:
        """In money, by group. The whole book is under None."""
        held, amounts = self._held, dict[str | None, float]()
        grouping = self.grouping(terms.by) if terms.by else None
        is_weight, own = terms.measure == "weight", purse_of(held.currency)
        if is_weight and grouping and grouping.is_by_currency:
            amounts.update(foreign := currency_exposures(held))
            if terms.group == own:
                amounts[own] = held.value - sum(foreign.values())
            return amounts
        lines: dict[str | None, list[int]] = defaultdict(list)
        for index in np.flatnonzero(held.is_open).tolist():
            # A currency hedge is no concentration in anything but its currency.
            if not (is_weight and held.basket.assets[index].is_exchange):
                label = self._underlying(index) if is_weight else None
                lines[grouping.label(self._traits[index]) if grouping else label].append(index)
        for label, each in lines.items():
            gross, net = gross_and_net(held, self._stakes, each)
            amounts[label] = gross if terms.measure == "gross-exposure" else net
        return amounts

    def _underlying(self, index: int) -> str:
        """Shares, futures and options on one series count together."""
        asset = self._held.basket.assets[index]
        if asset.is_debt or asset.priced_by is None:
            return self._held.netted_names[index]
        return self._held.account.past.symbols[asset.priced_by]
