"""Stated holdings with the series that they are, as the model stands now."""

import datetime as dt
import math
from collections import defaultdict

from sgdlm.books.flags import both_figures
from sgdlm.books.history import NO_PRICES, Marks, Past
from sgdlm.books.matching import Matched, contenders, match, names_of
from sgdlm.books.names import Likeness
from sgdlm.books.positions import AS_STATED, Holdings, Pricing
from sgdlm.books.pricing import pricing_of
from sgdlm.books.reconciliation import AHEAD, TOLERANCE, Reconciler, close_of_figures
from sgdlm.market.listings import listing_of
from sgdlm.wording import listed


class MatchedHoldings:
    """They are held from the close `start`. Without its `marks`, no figure is checked."""

    def __init__(self, past: Past, holdings: Holdings, start: dt.date, marks: Marks | None) -> None:
        self._past, self._holdings, self._start = past, holdings, start
        self._marks = marks or NO_PRICES
        self.checked_on = close = close_of_figures(past, holdings, start) if marks else None
        """The close against which the stated figures are held."""
        known = NO_PRICES if close is None else marks if close == start else None
        self.reconciler = self._early = Reconciler(past, holdings, close or start, known)
        # Values must not hang on a later close, which a replay has yet to reach.
        if close is None or close > start:
            is_near = (holdings.counted or start) <= start + AHEAD and not holdings.checked
            self._early = Reconciler(past, holdings, start, self._marks if is_near else NO_PRICES)
        found = self._with_late_matches(self._stored())
        self._namesakes = self._other_listings(found)
        self.matched = {name: each for name, each in found.items() if name not in self._namesakes}

    def _stored(self) -> Matched:
        """An undo may have taken a series out of the model, and a correction mended its closes."""
        positions, found = self._holdings.positions, Matched()
        for name, (series, pricing) in self._holdings.matched.items():
            if series not in self._past.symbols:
                continue
            if pricing.shares != 1:
                pricing = AS_STATED if self._agrees(name, series, AS_STATED) else pricing
            elif self._holdings.came_early:
                pricing = pricing_of(self._early, positions[name], series)[0]
            found[name] = series, pricing
        return {name: found[name] for name in positions if name in found}

    def _agrees(self, name: str, series: int, pricing: Pricing) -> bool:
        return self._early.agrees(self._early.gap(self._holdings.positions[name], series, pricing))

    def _with_late_matches(self, found: Matched) -> Matched:
        """The others found no series when they were given, or had no prices to choose by."""
        past, holdings = self._past, self._holdings
        if not (others := [name for name in holdings.positions if name not in found]):
            return found
        if holdings.reconciled:
            return found | match(self._early, others)
        late = match(Reconciler(past, holdings, self._start, NO_PRICES), others)
        return found | {k: (v, AS_STATED) for k, (v, _) in late.items() if self._was_matched(k, v)}

    def _was_matched(self, name: str, series: int) -> bool:
        """Holdings of an earlier release keep their values, so they gain no foreign listing."""
        names = names_of(name, self._holdings.positions[name])
        likeness, place = self._past.names.ranked(names).get(self._past.symbols[series], (0, 0))
        exchange = listing_of(names[place]).exchange
        return likeness < Likeness.LISTING or not exchange or exchange.country == "US"

    def _other_listings(self, matched: Matched) -> dict[str, str]:
        """Of positions that match one series at different prices, all but the nearest to it."""
        holdings, others = self._holdings, dict[str, str]()
        listings: dict[int, dict[str, float]] = defaultdict(dict)
        for name, (series, _) in matched.items():
            each = holdings.positions[name]
            is_named = each.series or each.is_contract or name in holdings.choices
            if each.quantity and each.worth and not is_named:
                listings[series][name] = each.worth / each.quantity / each.multiplier
        for series, prices in ((k, v) for k, v in listings.items() if len(v) > 1):
            own = self._marks.price_of(series)
            # Two accounts may state one share in two currencies.
            same = {k for k in prices if holdings.reconciled and self._agrees(k, *matched[k])}
            best = min(prices, key=lambda name: (name not in same, abs(prices[name] - own)))
            for name in prices.keys() - same:
                if not math.isclose(prices[name], prices[best], rel_tol=TOLERANCE):
                    others[name] = best
        return others

    def why_unmatched(self, name: str) -> str:
        position = self._holdings.positions[name]
        if name in self._namesakes:
            return f"Its price is not that of {self._namesakes[name]}, which has the same symbol."
        if self._holdings.choices.get(name, 0) is None:
            return "You chose to leave it out."
        found = contenders(self.reconciler, name, position)
        if position.unmodelled:
            return f"It is {position.unmodelled}."
        if possible := [each.symbol for each in found if each.is_possible]:
            return f"It could be {listed(sorted(possible), 'or')}."
        if found and found[0].objection:
            figures = f" Its {gap.figure} is {both_figures(gap)}." if (gap := found[0].gap) else ""
            return found[0].objection.reason + figures
        if position.option:
            underlying = listed([position.series or name])
            return f"It is an option on {underlying}, and the model has no such series."
        advice = " Give its underlying series this name as an alias." * position.future
        return f"The model has no such series.{advice}"
