"""Gathers what the files said beside their prices into the frame's `attrs`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from sgdlm.errors import InputError
from sgdlm.files.prices.actions import DeclaredAction
from sgdlm.files.prices.inference import infer, infer_pricing, is_implied
from sgdlm.files.prices.quotes import Quotes
from sgdlm.files.prices.symbols import Declared
from sgdlm.files.tables.currencies import known_currency
from sgdlm.files.tables.dates import DAY
from sgdlm.market import well_known
from sgdlm.market.pricing_facts import UNDERLYING, following, pricing, without_pricing
from sgdlm.units import CURRENCY
from sgdlm.wording import listed

Fields = dict[str, Any]

_LONGEST, _MOST_ALIASES = 128, 16  # as a series' record allows


class Shared(dict[str, Any]):
    """pandas copies `attrs` whole for each column that is taken, which would cost seconds."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


def attributes(
    prices: pd.DataFrame,
    tables: list[Quotes],
    names: dict[str, str],
    declared: Declared,
    notes: list[str],
    compounded: bool,
) -> dict[str, Any]:
    """`names` leads from each symbol as it was written to its column."""
    series = _described(tables, names, notes)
    for symbol in prices.columns:
        stated, given = series[symbol], declared.of(symbol)
        if len({each["currency"] for each in (stated, given) if "currency" in each}) > 1:
            notes.append(
                f"The file gives {listed([symbol])} in {stated['currency']}, but its currency is "
                f"said to be {given['currency']}. Its prices were not converted."
            )
        tags = stated.get("tags", {}) | given.get("tags", {})
        series[symbol] = stated | given | ({"tags": tags} if tags else {})
    inferred, remarks = infer(prices, series, compounded=compounded)
    for symbol, facts in inferred.items():
        series[symbol] |= facts
    notes += remarks + _on_currencies(series)
    priced, remarks = infer_pricing({symbol: series[symbol] for symbol in prices.columns})
    for symbol, facts in priced.items():
        series[symbol] |= facts
        inferred[symbol] = inferred.get(symbol, {}) | facts
    notes += remarks
    # A saved table, which is also what a client sends, does not tell how its facts were known.
    for symbol, name, value in _saved(tables, names):
        if name not in declared.of(symbol) and is_implied(symbol, name, value):
            inferred.setdefault(symbol, {})[name] = value

    verdicts = {table.actions.adjusted for table in tables}
    adjusted = None if None in verdicts else all(verdicts)
    splits = _by_date((each for table in tables for each in table.actions.splits), names)
    dividends = _by_date((each for table in tables for each in table.actions.dividends), names)
    for what, dated in (("split", splits), ("dividend", dividends)):
        if count := sum(map(len, dated.values())):
            notes.append(f"Took {count:,} {what}(s) from the file.")
    if adjusted:
        notes.append("Took the prices as adjusted: by the file's own account, they hold no split.")
    known = Shared({symbol: series[symbol] for symbol in prices.columns if series[symbol]})
    actions = {"adjusted": adjusted, "splits": splits, "dividends": dividends}
    return {"series": known, "inferred": Shared(inferred), **actions}


def _saved(tables: list[Quotes], names: dict[str, str]) -> Iterator[tuple[str, str, Any]]:
    for table in tables:
        for symbol in table.origin.series.keys() & names.keys():
            yield from ((names[symbol], *fact) for fact in table.origin.series[symbol].items())


def _stated(symbol: str, saved: Fields, names: dict[str, str]) -> Fields:
    """What a saved table's symbol implied is inferred anew, beside all the other files' symbols."""
    if pricing(saved) and well_known.is_implied(symbol, saved):
        return without_pricing(saved)
    underlying = saved.get(UNDERLYING)
    return following(saved, names[underlying]) if underlying in names else saved


def _described(tables: list[Quotes], names: dict[str, str], notes: list[str]) -> dict[str, Fields]:
    series: dict[str, Fields] = defaultdict(dict)
    for table in tables:
        for symbol, fields in table.origin.series.items():
            if symbol in names:
                series[names[symbol]] |= _stated(symbol, fields, names)
    rates = {names[symbol] for table in tables for symbol in table.rates if symbol}
    for table in tables:
        priced = {names[symbol] for symbol in table.symbols if symbol and symbol not in table.rates}
        if both := rates & priced:
            raise InputError(
                f"{listed(both)} is a price in {table.origin}, and a rate elsewhere. Set kind."
            )
    for symbol in rates:
        series[symbol]["kind"] = "rate"

    currencies: dict[str, dict[str, None]] = defaultdict(dict)
    for _, written, name, text in sorted(fact for table in tables for fact in table.facts):
        if written not in names:
            continue
        fields, text = series[symbol := names[written]], text[:_LONGEST]
        if name == "currency":
            if text != symbol or known_currency(text):
                currencies[symbol][text] = None
        elif name != "alias":
            fields["tags"] = fields.get("tags", {}) | {name: text}
        elif text not in (aliases := fields.get("aliases", [])) and text != symbol:
            fields["aliases"] = [*aliases, text][-_MOST_ALIASES:]
    for symbol, seen in currencies.items():
        series[symbol]["currency"] = list(seen)[-1]
    if changed := [symbol for symbol, seen in currencies.items() if len(seen) > 1]:
        notes.append(
            f"The currency of {listed(changed)} changes ({listed(currencies[changed[0]], 'to')}), "
            "which will look like a move in its price. Convert the earlier prices."
        )
    return series


def _on_currencies(series: dict[str, Fields]) -> list[str]:
    """Remark on a mixture, and drop signs such as $ that name no one currency."""
    priced = [each for each in series.values() if not each.get("exchange_rate")]
    seen = {each["currency"] for each in priced if "currency" in each}
    vague = set()
    for fields in series.values():
        if not re.fullmatch(CURRENCY, fields.get("currency", "USD")):
            vague.add(fields.pop("currency"))
    notes = [f"Could not tell which currency {listed(vague, 'or')} is."] if vague - {"$"} else []
    if len(seen) > 1:
        notes.append(
            f"The prices are in {len(seen)} currencies ({listed(seen)}), and each return is in its "
            "own. Exchange risk is left out unless the model has a base currency and the "
            "exchange rates as series."
        )
    return notes


def _by_date(actions: Iterable[DeclaredAction], names: dict[str, str]) -> Shared:
    dated = Shared()
    for moment, symbol, size in sorted(actions):
        if symbol in names:
            dated.setdefault(str(np.datetime64(moment // DAY, "D")), {})[names[symbol]] = size
    return dated
