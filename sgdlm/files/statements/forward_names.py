"""What the name of a currency forward, or of one of its legs, tells of it."""

import itertools
import re
from typing import NamedTuple

from sgdlm.files.statements.due_dates import Days
from sgdlm.files.statements.lot import Lot
from sgdlm.files.tables.currencies import iso_currency
from sgdlm.market.written_dates import Order, dates_in

_LONGEST = 200
_WORD = re.compile(r"[A-Z]+|@|\d[\d,.']{0,24}")
_BUYS = {"BUY", "BOUGHT", "PURCHASE", "PURCHASED", "RECEIVE", "RECEIVABLE", "LONG", "KAUF", "ACHAT"}
_SELLS = {"SELL", "SOLD", "SALE", "PAY", "PAYABLE", "DELIVER", "SHORT", "VERKAUF", "VENTE"}
_GROUPED = re.compile(r"(\d{1,3}(?:([,.'])\d{3})(?:\2\d{3})*|\d{4,15})(?:[.,](\d\d?))?")
_RATE = re.compile(r"\d{1,5}[.,]\d{1,8}")


class Deal(NamedTuple):
    currencies: tuple[str, ...] = ()
    """In the order in which they are named."""
    bought: str | None = None
    """Of two currencies."""
    sold: str | None = None
    """Of a leg. It is empty if the name says that it is sold, but not what."""
    amounts: dict[str, float] = {}  # noqa: RUF012
    rate: float | None = None
    days: Days = ()


def deal_in(line: Lot, order: Order | None) -> Deal:
    """From its description or its symbol, whichever names more currencies."""
    deals = [_deal(text[:_LONGEST].upper(), order) for text in (line.description, line.symbol)]
    best = max(deals, key=lambda deal: len(deal.currencies))
    sold = next((deal.sold for deal in deals if deal.sold is not None), None)
    return best._replace(days=best.days or deals[0].days or deals[1].days, sold=sold)


def _deal(text: str, order: Order | None) -> Deal:
    dates = dates_in(text, order)
    for date in reversed(dates):
        text = f"{text[: date.start]} {text[date.end :]}"
    words = [part for word in _WORD.findall(text) for part in _split(word.rstrip(".,"))]
    places = {at: word for at, word in enumerate(words) if len(word) == 3 and iso_currency(word)}
    currencies = tuple(dict.fromkeys(places.values()))
    verbs = {at: word in _BUYS for at, word in enumerate(words) if word in _BUYS | _SELLS}
    sides = {buys: _nearest(at, places, verbs) for at, buys in verbs.items()}
    bought = sides.get(True) or next((c for c in currencies if c != sides.get(False, c)), None)
    agreed = [after for word, after in itertools.pairwise(words) if word in ("@", "AT")]
    amounts = _amounts(words, places, agreed)
    agreed += [word for word in words if _RATE.fullmatch(word) and not _GROUPED.fullmatch(word)]
    rates = [float(each.replace(",", ".")) for each in agreed if _RATE.fullmatch(each)]
    return Deal(
        currencies,
        bought if len(currencies) == 2 and len(set(sides.values())) == len(sides) else None,
        sides.get(False) if True not in sides else None,
        amounts,
        next(iter(rates), None),
        max((date.days for date in dates), default=()),
    )


def _split(word: str) -> list[str]:
    """EURUSD is two currencies."""
    halves = [word[:3], word[3:]]
    return halves if len(word) == 6 and all(map(iso_currency, halves)) else [word]


def _nearest(at: int, currencies: dict[int, str], verbs: dict[int, bool]) -> str:
    """A verb is followed by its currency, unless a currency comes first, as in EUR SOLD."""
    follows = not currencies or min(verbs) < min(currencies)
    later = [code for place, code in currencies.items() if place > at]
    earlier = [code for place, code in currencies.items() if place < at]
    if not follows and len(verbs) == 1:  # EUR/USD SELL sells the first
        return earlier[0]
    return "".join(later[:1] if follows else earlier[-1:])


def _amounts(words: list[str], currencies: dict[int, str], rates: list[str]) -> dict[str, float]:
    """Amounts stand all before their currencies, or all after them."""
    sizes = {
        at: float(re.sub(r"\D", "", parts[1]) + "." + (parts[3] or "0"))
        for at, word in enumerate(words)
        if word not in rates and (parts := _GROUPED.fullmatch(word))
    }
    sizes = {at: size for at, size in sizes.items() if size >= 2200}  # which is no year or rate
    readings = (
        {code: sizes[at + step] for at, code in currencies.items() if at + step in sizes}
        for step in (1, -1)
    )
    found = max(readings, key=len)
    # In EUR/USD 1,000,000 the amount is of the first.
    codes = list(currencies.values())
    joined = len(found) == 1 and len(codes) == 2 and max(currencies) - min(currencies) == 1
    return {codes[0]: max(found.values())} if joined else found
