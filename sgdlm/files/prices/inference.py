"""What a series' symbol implies: an exchange rate, a currency and calendar, or pricing facts."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.files.tables.currencies import exchange_rate, known_currency
from sgdlm.market.currencies import major
from sgdlm.market.dates import is_session
from sgdlm.market.listings import Exchange, listing_of
from sgdlm.market.pricing_facts import UNDERLYING
from sgdlm.market.well_known import admitted, implied
from sgdlm.wording import listed

Inferred = dict[str, dict[str, Any]]
"""By symbol, the facts that rest on nothing but the symbol."""

# Indices, futures and the like, whose levels are in no exchange's unit.
_NO_SHARE = re.compile(
    r"[\^.$].*|.*(=.*| (INDEX|COMDTY|CURNCY|GOVT|CORP))|(TA|J)\d{2,3}\.(TA|JO)|FT(SE|AS|MC)\w*\.L"
)
_DOUBTFUL = re.compile(
    r"""(?!\d{3}[\dA-Z]\.T$).*\.[A-KM-Z]  # one letter may be a class of shares
    |0\w{3}\.L|0P\w{8}\..*  # London's foreign lines, and funds
    |.*[-.]U\.(TO|NE)|900\d{3}\.S[SH]|20[01]\d{3}\.SZ  # lines in a second currency
    |(8\d{4}|0?9[01478]\d\d)\.HK
    |.*\ (AB|SE|NA|KS|SP)  # a company's legal form
    |.*\w\ .*\ [A-Z]{2}|[A-Z]{7,}\ [A-Z]{2}  # a company's name
    """,
    re.VERBOSE,
)
# Yahoo's suffixes for the markets that have no one currency, or are not among the listings.
_OTHER_MARKET = re.compile(r".+\.(IL|X[ACD]|AQ|TI|C[ALR]|TL|KW|RG|V[NS]|QA|RO|AE)")
# The exchanges' currencies for which a sign on the prices may stand.
_SHARING = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP BRL",
    **dict.fromkeys(("¥", "￥", "元"), "JPY CNY TWD"),
    **dict.fromkeys(("kr", "kr."), "SEK NOK DKK ISK"),
}
_FIRST_YEAR = 1990  # few calendars know the holidays before it
_YEAR, _LONGEST_GAP = dt.timedelta(days=365), 4


def implied_by(symbol: str) -> dict[str, str]:
    """The exchange rate or the currency of a series of prices, where its symbol settles one."""
    if pair := exchange_rate(symbol):
        return {"exchange_rate": pair}
    if exchange := _exchange(symbol):
        return {"currency": exchange.currency}
    coin = re.fullmatch(r"[A-Z\d]{2,12}[-/]([A-Z]{3})", symbol)
    code = coin and known_currency(coin[1])
    # A model that holds coins is in dollars, unless they say otherwise.
    return {"currency": code} if code and code != "USD" else {}


def is_implied(symbol: str, name: str, value: object) -> bool:
    """Whether the reader may have inferred this fact, for prices or for compounded returns."""
    implied = implied_by(symbol).get(name)
    return implied is not None and value in (implied, major(implied)[0])


def infer(
    prices: pd.DataFrame, series: Mapping[str, Mapping[str, Any]], *, compounded: bool
) -> tuple[Inferred, list[str]]:
    """The facts that `series` lacks and the symbols imply, and notes that say so."""
    inferred: Inferred = defaultdict(dict)
    doubtful, markets = [], defaultdict(list)
    for symbol in prices.columns:
        known = series[symbol]
        if known.get("kind") == "rate" or known.get("exchange_rate"):
            continue
        for name, value in implied_by(symbol).items():
            if name not in known or value in _SHARING.get(known[name].casefold(), ""):
                # Compounded returns start at 100, which is no number of pence.
                inferred[symbol][name] = major(value)[0] if compounded else value
        if (exchange := _exchange(symbol)) and "calendar" not in known:
            markets[exchange.calendar].append(symbol)
        unstated = known.get("currency", "$").casefold() in _SHARING
        if unstated and "currency" not in inferred.get(symbol, {}) and _names_exchange(symbol):
            doubtful.append(symbol)
    for calendar, symbols in markets.items():
        for symbol in _keeping_to(calendar, prices[symbols]):
            inferred[symbol]["calendar"] = calendar
    notes = list(_notes(inferred))
    if doubtful:
        notes.append(
            f"The symbols of {listed(doubtful)} may name an exchange, but settle no currency. Give "
            "each a currency among the series' facts, unless it is in the base currency."
        )
    return dict(inferred), notes


def infer_pricing(series: Mapping[str, Mapping[str, Any]]) -> tuple[Inferred, list[str]]:
    """The tenors, curves and underlyings of well-known symbols, and notes that say so."""
    inferred, doubtful = admitted(implied(series), series)
    notes = []
    if inferred:
        notes.append(
            f"Inferred from the symbols: {pricing_summary(inferred)}. Options, bonds and forwards "
            "are priced by these. If one is wrong, state it among the series' facts."
        )
    if doubtful:
        notes.append(
            f"Inferred no tenor for {listed(doubtful)}, since other series may have their places "
            "on a curve, or as a volatility. To use them, state their facts."
        )
    return inferred, notes


def pricing_summary(inferred: Inferred) -> str:
    """Such as "DGS2 and DGS10 on the curve USD; VIX as the implied volatility of SPX"."""
    groups = defaultdict(list)
    for symbol, facts in sorted(inferred.items(), key=lambda pair: pair[1]["tenor"]):
        if underlying := facts.get(UNDERLYING):
            groups[f"as the implied volatility of {listed([underlying])}"].append(symbol)
        else:
            groups[f"on the curve {facts.get('curve', 'of their currency')}"].append(symbol)
    return "; ".join(f"{listed(groups[role])} {role}" for role in sorted(groups))


def summary(inferred: Inferred, *names: str) -> str:
    """Such as "GBp for BP.L and VOD.L; JPY for 7203.T"."""
    groups = defaultdict(list)
    for symbol, facts in inferred.items():
        for name in facts.keys() & names:
            groups[facts[name]].append(symbol)
    return "; ".join(f"{value} for {listed(groups[value])}" for value in sorted(groups))


def _exchange(symbol: str) -> Exchange | None:
    name = symbol.upper()
    if _NO_SHARE.fullmatch(name) or _DOUBTFUL.fullmatch(name):
        return None
    return listing_of(symbol).exchange


def _names_exchange(symbol: str) -> bool:
    named = listing_of(symbol).exchange or _OTHER_MARKET.fullmatch(symbol.upper())
    return bool(named) and not _NO_SHARE.fullmatch(symbol.upper())


def _keeping_to(calendar: str, prices: pd.DataFrame) -> list[str]:
    """The series with no new price on a day when the exchange was shut.

    A calendar that ends within a year would soon warn at every close, so it fits none.
    """
    days, today = list(pd.DatetimeIndex(prices.index).date), dt.datetime.now(dt.UTC).date()
    gaps = np.diff([day.toordinal() for day in days])
    if len(gaps) and np.median(gaps) > _LONGEST_GAP:
        return []
    if is_session(calendar, today + _YEAR) is None:
        return []
    shut = [
        not (day.year >= _FIRST_YEAR and day < today + _YEAR and is_session(calendar, day))
        for day in days
    ]
    fresh = prices.notna() & (prices != prices.ffill().shift())
    return list(prices.columns[~fresh[shut].any()])


def _notes(inferred: Inferred) -> Iterator[str]:
    pairs = {
        key: each["exchange_rate"] for key, each in inferred.items() if "exchange_rate" in each
    }
    if pairs:
        yield f"Took {listed(pairs)} for the exchange rate(s) {listed(pairs.values())}."
    if currencies := summary(inferred, "currency"):
        pence = any(each.get("currency") == "GBp" for each in inferred.values())
        funds = " London quotes some funds in pounds or dollars." if pence else ""
        yield (
            f"Inferred currencies from the symbols: {currencies}.{funds} If one is wrong, state it "
            "in a column of currencies or among the series' facts."
        )
    if calendars := summary(inferred, "calendar"):
        yield (
            f"Inferred calendars from the symbols: {calendars}. If one is wrong, state it among "
            "the series' facts."
        )
