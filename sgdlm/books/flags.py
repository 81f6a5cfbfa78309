"""What a book could not reconcile, in words: as warnings, and as a table of its matches."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from sgdlm.books.matching import Matched, names_of, objection_to
from sgdlm.books.names import Likeness, exchange_of, isins_in
from sgdlm.books.positions import AS_STATED, Position, Pricing
from sgdlm.books.pricing import pricing_of
from sgdlm.books.quotes import Fitted
from sgdlm.books.reconciliation import Gap, Reconciler
from sgdlm.books.results import Match, MatchedBy, Unmodelled
from sgdlm.market.currencies import currency_of, major
from sgdlm.wording import listed, remarked

_CHECK = (
    "Check the listing, the currency, the multiplier, and whether the model's prices are adjusted "
    "for later splits. The quantity was used."
)
_FAR = {
    "value": "The stated value of {names} is far from the quantity times the model's price on "
    "{close}. " + _CHECK,
    "notional": "The stated notional of {names} is far from the contracts times the model's price "
    "on {close}. " + _CHECK,
    "price": "The stated price of {names} is far from the model's on {close}. Check the listing, "
    "the currency and the date.",
    "weight": "The stated weight of {names} is far from its share of the book on {close}. Check "
    "the listing and the currency.",
}
_ADJUSTED = (
    "The model's closes of {names} seem to be adjusted for splits or dividends after {close}. The "
    "stated value was used, so the book counts another number of shares than the statement."
)
_IDENTITY = "The match of {names} is in doubt. Confirm it, or choose another series."
_UNIT = (
    "The statement shows that the closes of {names} are in another currency than the model has "
    "for them. This book uses the statement's. Correct the series' currency."
)
_SUFFIX = (
    "The model has no currency for {names}, although the symbol names an exchange. Give each "
    "series its currency."
)
_BARE = (
    "The model has no currency for {names}, whose symbol may be American. Give each series its "
    "currency."
)
_MULTIPLIER = (
    "The notional of {names} implies an unusual multiplier, which was used. Check that the series "
    "is its underlying."
)
_TERMS = "The terms of {names} are in doubt."
_UNCHECKED = "The stated figures of {names} could not be checked, for want of an exchange rate."
_USUAL_MULTIPLIERS = (1, 1.25, 1.5, 2, 2.5, 3, 3.75, 4, 4.2, 5, 6.25, 10)
_MATCHED_BY: dict[Likeness, MatchedBy] = {
    Likeness.IDENTIFIER: "identifier",
    Likeness.SYMBOL: "symbol",
    Likeness.ALIAS: "alias",
}
_MOST_ALTERNATIVES = 5


class Flag(NamedTuple):
    sentence: str
    """With places for the `names` of all positions that have it, and the `close`."""
    remark: str


def _amount(number: float, gap: Gap) -> str:
    if gap.figure == "weight":
        return f"{number:.2%}"
    digits = f"{number:,.2f}" if abs(number) >= 1 else f"{number:.4g}"
    return f"{digits} {gap.currency or ''}".strip()


def both_figures(gap: Gap) -> str:
    return f"{_amount(gap.stated, gap)} stated, {_amount(gap.modelled, gap)} by the model"


class Flags:
    def __init__(
        self,
        reconciler: Reconciler,
        matched: Matched,
        currency: str | None,
        contracts: Mapping[str, Fitted],
        *,
        is_due: bool,
    ) -> None:
        """Nothing is flagged until it `is_due`, since the prices may yet answer it."""
        self._reconciler, self._matched, self._currency = reconciler, matched, currency
        self._past, self._holdings = reconciler.past, reconciler.holdings
        self._chosen = self._holdings.chosen(self._past.symbols)
        reconciler.weigh(matched)
        # A contract's series is only what it depends on.
        matched = {name: each for name, each in matched.items() if name not in contracts}
        self._rows = Counter(
            v[0] for k, v in matched.items() if not self._holdings.positions[k].future
        )
        self._isins: dict[int, set[str]] = defaultdict(set)
        self._usual_units = set[str | None]()
        for name, (series, _) in matched.items():
            self._isins[series] |= isins_in(names_of(name, self._holdings.positions[name]))
            self._usual_units.add(reconciler.usual_unit(series))
        self._gaps = {
            name: reconciler.gap(self._holdings.positions[name], *pair)
            for name, pair in matched.items()
        }
        self._flags = {name: found for name in matched if is_due and (found := [*self._of(name)])}
        for name, (legs, _, prices, doubt, _) in contracts.items() if is_due else ():
            self._gaps[name] = prices and Gap("price", *prices, legs[0].currency, 0.0)
            if doubt:
                self._flags[name] = [Flag(_TERMS, doubt[0].lower() + doubt[1:-1])]

    @cached_property
    def _has_suffixes(self) -> bool:
        return any(map(exchange_of, self._past.identities))

    def _likeness(self, name: str) -> Likeness | None:
        """None if its names no longer lead to its series, as after a renaming."""
        ranks = self._past.names.ranked(names_of(name, self._holdings.positions[name]))
        rank = ranks.get(self._past.symbols[self._matched[name][0]])
        return rank[0] if rank else None

    def _of(self, name: str) -> Iterator[Flag]:
        reconciler, position = self._reconciler, self._holdings.positions[name]
        (series, pricing), gap = self._matched[name], self._gaps[name]
        if name not in self._chosen:
            yield from self._of_identity(name, position, series, gap)
        if gap and not reconciler.agrees(gap):
            yield Flag(_FAR[gap.figure], both_figures(gap))
        elif gap and pricing.shares != 1:
            yield Flag(
                _ADJUSTED, both_figures(gap._replace(modelled=gap.modelled / pricing.shares))
            )
        elif not gap and self._lacks_a_rate(position, series):
            yield Flag(_UNCHECKED, f"in {position.currency}")
        if pricing.multiplier and not position.price and not _is_usual(pricing.multiplier):
            yield Flag(_MULTIPLIER, f"{pricing.multiplier:,.4g}")
        if not position.is_bond:
            yield from self._of_unit(position, series, pricing, gap)

    def _lacks_a_rate(self, position: Position, series: int) -> bool:
        is_share = position.quantity and not (position.is_bond or position.future)
        return bool(is_share and position.worth) and not math.isnan(self._reconciler.price(series))

    def _of_identity(
        self, name: str, position: Position, series: int, gap: Gap | None
    ) -> Iterator[Flag]:
        is_bare = name == self._past.symbols[series] and not (position.aliases or position.tags)
        if is_bare and not (position.unmodelled or position.priced_in):
            return
        likeness = self._likeness(name)
        if likeness is not None and (
            found := objection_to(self._reconciler, name, position, series, likeness, gap)
        ):
            yield Flag(_IDENTITY, found.reason[0].lower() + found.reason[1:-1])
        elif likeness is Likeness.IDENTIFIER:
            return
        elif len(isins := self._isins[series]) > 1:
            symbol = listed([self._past.symbols[series]])
            yield Flag(_IDENTITY, f"both {listed(isins)} are taken as {symbol}")
        elif self._holdings.from_file and self._rows[series] > 1 and not (gap or position.series):
            # The reader kept these rows apart, and no figure shows that they are one share.
            yield Flag(
                _IDENTITY, f"another row is taken as {listed([self._past.symbols[series]])} too"
            )

    def _of_unit(
        self, position: Position, series: int, pricing: Pricing, gap: Gap | None
    ) -> Iterator[Flag]:
        reconciler, own = self._reconciler, currency_of(self._past.facts(series))
        unit, usual = reconciler.unit(position, series, pricing), reconciler.usual_unit(series)
        if own and unit != own:
            yield Flag(_UNIT, f"{unit}, not {own}")
        if own or (reconciler.agrees(gap) and (pricing.currency or position.priced_in)):
            return
        if not usual:
            # Among symbols that name their exchanges, a bare ticker is by custom an American one.
            is_bare = re.fullmatch(r"[A-Z]{1,5}([-.][A-C])?", self._past.symbols[series])
            unit = None if position.priced_in else unit or self._currency
            if is_bare and unit not in (None, "USD") and self._has_suffixes:
                yield Flag(_BARE, f"counted in {unit}")
            return
        if unit := unit or self._currency:
            if unit != usual:
                yield Flag(_SUFFIX, f"counted in {unit}, but usually in {usual}")
        elif len(self._usual_units) > 1 or major(usual)[1] != 1:
            yield Flag(_SUFFIX, f"not converted, but usually in {usual}")

    def _said(self, sentence: str, remarks: list[tuple[str, str]]) -> str:
        return sentence.format(names=remarked(remarks), close=self._reconciler.close)

    def _size(self, name: str) -> float:
        position = self._holdings.positions[name]
        worths = (
            self._reconciler.worth(position, *self._matched.get(name, (-1, AS_STATED))),
            self._reconciler.stated_worth(position),
        )
        return max((abs(each) for each in worths if not math.isnan(each)), default=0)

    def warnings(self) -> list[str]:
        """One for each kind of flag, which names the largest positions first."""
        remarks = defaultdict(list)
        for name in sorted(self._flags, key=self._size, reverse=True):
            for sentence, remark in self._flags[name]:
                remarks[sentence].append((name, remark))
        said = [self._said(*pair) for pair in remarks.items()]
        if totals := self._reconciler.total_gap(self._matched):
            stated, ours = (f"{each:,.2f} {self._currency or ''}".strip() for each in totals)
            said.append(
                f"The statement's total is {stated}, but the book comes to {ours} on "
                f"{self._reconciler.close}, with what it leaves out at the stated values."
            )
        return [*said, *self._holdings.warnings]

    def table(self, unmodelled: Mapping[str, Unmodelled]) -> dict[str, Match]:
        """What needs a look comes first."""
        rows = {name: self._row(name, unmodelled.get(name)) for name in self._holdings.positions}
        order = {"flagged": 0, "left-out": 1}
        return dict(sorted(rows.items(), key=lambda pair: order.get(pair[1].state, 2)))

    def _row(self, name: str, left_out: Unmodelled | None) -> Match:
        position, gap, by = self._holdings.positions[name], self._gaps.get(name), None
        series, pricing = self._matched.get(name, (None, AS_STATED))
        symbol = None if series is None else self._past.symbols[series]
        ranks = self._past.names.ranked(names_of(name, position))
        others = sorted(
            (each for each in ranks if left_out or each != symbol),
            key=lambda each: (ranks[each], each),
        )
        if name in self._chosen:
            by = "choice"
        elif symbol:
            by = _MATCHED_BY.get(ranks[symbol][0], "spelling") if symbol in ranks else "symbol"
        if left_out:
            state, reason = "left-out", left_out.reason
            gap = (
                pricing_of(self._reconciler, position, self._past.identities[others[0]])[1]
                if others
                else None
            )
        elif flags := self._flags.get(name):
            said = (self._said(sentence, [(name, remark)]) for sentence, remark in flags)
            state, reason = "flagged", " ".join(said)
        else:
            state, reason = "agrees" if gap else "unchecked", None
        return Match(
            series=None if left_out else symbol,
            state=state,
            by=by,
            quantity=position.quantity,
            figure=gap and gap.figure,
            stated=gap and gap.stated,
            modelled=gap.modelled if gap and math.isfinite(gap.modelled) else None,
            currency=gap and gap.currency,
            priced_in=None if series is None else self._reconciler.unit(position, series, pricing),
            reason=reason,
            in_doubt=any(each.sentence == _IDENTITY for each in self._flags.get(name, ())),
            alternatives=others[:_MOST_ALTERNATIVES],
        )


def _is_usual(multiplier: float) -> bool:
    digits = multiplier / 10 ** math.floor(math.log10(multiplier))
    return any(abs(digits / each - 1) < 0.03 for each in _USUAL_MULTIPLIERS)
