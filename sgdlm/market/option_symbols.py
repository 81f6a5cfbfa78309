"""An option's terms, from its symbol or description as exchanges, brokers and vendors write it."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from sgdlm.market.contracts import OptionTerms
from sgdlm.market.fields import LARGEST_AMOUNT
from sgdlm.market.listings import listing_of
from sgdlm.market.underlyings import FUTURE, PAIR, future_size, index_of, names_of_underlying
from sgdlm.market.written_dates import Order, date_in, days_of

__all__ = ["OptionSymbol", "names_of_underlying", "option_in"]

Right = Literal["call", "put"]
Style = Literal["european", "american"]

_LONGEST = 160  # which also bounds the work of every pattern
_STRIKE = r"(?P<strike>\d{1,8}(?:\.\d{1,4})?)"
_ROOT = r"(?P<root>[A-Z][A-Z\d]{0,5}?(?:[./][A-Z])?)"
_SERIES = rf"(?P<day>\d{{6}})(?P<right>[CP]){_STRIKE}"
# Symbols with no spaces between their parts, each with the order of its date.
_PACKED: dict[re.Pattern[str], Order] = {
    re.compile(rf"(?P<lead>[-+.]|O:|US\.|[1-4])?{_ROOT}[ -]*{_SERIES}"): "ymd",
    re.compile(rf"(?P<lead>){_ROOT} (?P<day>\d{{6}}) (?P<right>[CP]) {_STRIKE}"): "ymd",
    re.compile(rf"{_ROOT}(?P<lead>_){_SERIES}"): "mdy",
    re.compile(rf"(?P<lead>){_ROOT}(?P<day>\d\d?[A-Z]{{3}}\d\d)(?P<right>[CP]){_STRIKE}"): "dmy",
    re.compile(rf"(?P<lead>\.)(?P<root>/\w{{2,3}}?[A-Z]\d) ?\w{{3,6}} +{_SERIES}"): "ymd",
}
_BRACKETED = re.compile(r"\[(.{16,21}?) (\d{1,5})\]$")
_BLOOMBERG = re.compile(r"\S+ (?:[A-Z]{2} )?\d\d?/\d\d?/\d\d [CP][\d.]+(?: EQUITY| INDEX)?")
# The layouts of American brokers.
_MONTH_FIRST = re.compile(
    r"\S+ \d\d/\d\d/\d{4} \d+\.\d\d [CP]"
    r"|\S+ \d\d?/\d\d?/\d{4} (?:CALL|PUT) \$[\d,.]+"
    r"|\S+ \$[\d,.]+ (?:CALL|PUT) \d\d?/\d\d?/\d{4}"
    r"|(?:CALL|PUT) .* ?\$[\d,.]+ EXP \d\d/\d\d/\d\d"
)
_SHARES = re.compile(r"\((\d{1,5}) SHS\)?")
_IN_BRACKETS = re.compile(r"^(?:CALL|PUT) \(([A-Z][A-Z\d./]{0,6})\)")
_NUMBER = r"\d{1,3}(?:,\d{3})+(?:\.\d{1,4})?|\d{0,7}[.,]?\d{1,4}"
_AMOUNT = re.compile(rf"([CP$€£@]|[CP]\$)?({_NUMBER})([CP])?")
_RIGHTS: dict[str, Right] = {"C": "call", "CALL": "call", "CALLS": "call"}
_RIGHTS |= {"P": "put", "PUT": "put", "PUTS": "put"}
_STYLES: dict[str, Style] = {"EUROPEAN": "european", "AMERICAN": "american"}
# The digit before the root of a FLEX option, such as buffer funds hold.
_FLEX_STYLES: dict[str, Style] = {
    "1": "american",
    "2": "european",
    "3": "american",
    "4": "european",
}
_FILLER = re.compile(
    r"EXP\.?|EXPIRES|EXPIRING|EXPIRY|STRIKE|OPTIONS?|OPT|EQUITY|INDEX|[-@$]"
    r"|\(?(?:WEEKLYS?|QUARTERLYS?|MONTHLY|AM|PM)\)?|\[[AP]M\]"
)
_SYMBOL = re.compile(r"[$^/.]?[A-Z\d][A-Z\d./=-]{0,11}")


class OptionSymbol(NamedTuple):
    underlying: str
    """As the symbol names it. A future's begins with a slash, as in `/ESZ6`."""
    terms: OptionTerms
    multiplier: float | None
    """The units in one contract, if the symbol states them or they are standard."""
    future: bool


@dataclass(frozen=True)
class Told:
    """As much of an option as one text tells."""

    root: str = ""
    right: Right | None = None
    strike: float | None = None
    days: tuple[dt.date, ...] = ()
    """What its expiry may be."""
    month: dt.date | None = None
    """The first of its month, if it has no day."""
    style: Style | None = None
    multiplier: float | None = None
    index: bool = False
    future: bool = False

    @property
    def on_future(self) -> bool:
        return self.future or bool(FUTURE.fullmatch(self.root))

    @property
    def is_adjusted(self) -> bool:
        """After a merger or an odd split, the root gains a digit and delivers something else."""
        numbered = re.fullmatch(r"[A-Z]{1,5}\d", self.root)
        return bool(numbered) and not (self.on_future or index_of(self.root))

    @property
    def size(self) -> float | None:
        """The units in one contract, as stated or as is standard."""
        if self.multiplier or self.on_future:
            return self.multiplier or future_size(self.root)
        if (index := index_of(self.root)) or self.index or PAIR.fullmatch(self.root):
            return index.multiplier if index else None
        exchange = listing_of(self.root).exchange
        return 100.0 if exchange is None or exchange.country in ("US", "CA") else None


def option_in(text: str) -> OptionSymbol | None:
    """None unless the text tells all the terms of a plain option for certain."""
    found = settled(told) if (told := told_by(text)) else None
    return found if isinstance(found, OptionSymbol) else None


@lru_cache(maxsize=4096)
def told_by(text: str, order: Order | None = None) -> Told | None:
    """None if it names no call or put. `order` settles a date that the layout leaves open."""
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.upper().split())
    if (inner := _BRACKETED.search(text)) and (told := _packed(inner[1])):
        return replace(told, multiplier=float(inner[2]) or None)
    if _BLOOMBERG.fullmatch(text) or (not order and _MONTH_FIRST.fullmatch(text)):
        order = "mdy"
    return _packed(text) or _worded(text, order)


def settled(told: Told) -> OptionSymbol | str:
    """The option, or else what it is, in words that say why it has no terms."""
    root, index = told.root, index_of(told.root)
    days = told.days
    if len(days) > 1:
        days = tuple(day for day in days if day.weekday() < 5)
    if not told.days and told.month and index and index.monthly:
        days = (told.month + dt.timedelta(days=14 + (4 - told.month.weekday()) % 7),)
    if index and index.of_volatility:
        return "an option on a volatility index, which is priced on a future"
    if len(days) != 1:
        unclear = "may have the day or the month first" if told.days else "has no stated day"
        return f"an option whose expiry {unclear}"
    if not (told.strike and 0 < told.strike <= LARGEST_AMOUNT):
        return "an option with no stated strike"
    if not told.right:
        return "an option that is not said to be a call or a put"
    if not root:
        return "an option with no symbol for its underlying"
    if told.is_adjusted:
        return "an adjusted option, whose deliverable is not stated"
    cash = not told.on_future and bool(index or told.index or PAIR.fullmatch(root))
    usual: Style = "european" if cash and not (index and index.american) else "american"
    terms = OptionTerms(
        type=told.right,
        strike=told.strike,
        expiry=days[0],
        style=told.style or usual,
        settlement="cash" if cash else None,
    )
    underlying = "/" + root.lstrip("/") if told.on_future else root
    return OptionSymbol(underlying, terms, told.size, told.on_future)


def _packed(text: str) -> Told | None:
    for pattern, order in _PACKED.items():
        if (found := pattern.fullmatch(text)) and (days := days_of(found["day"], order)):
            strike = _packed_strike(found["strike"], found["lead"], found["root"])
            style = _FLEX_STYLES.get(found["lead"])
            return Told(found["root"], _RIGHTS[found["right"]], strike, days, style=style)
    return None


def _packed_strike(digits: str, lead: str | None, root: str) -> float | None:
    """The OCC's is in thousandths. So is Futu's, which drops the zeros in front."""
    if "." not in digits and (len(digits) == 8 or lead in ("O:", "US.")):
        return int(digits) / 1000
    unsure = lead is None and digits.isdecimal() and len(digits) > 3 and digits.endswith("0")
    return None if unsure and not (index_of(root) and len(digits) < 6) else float(digits)


def _worded(text: str, order: Order | None) -> Told | None:
    """A root, a date, a strike and a right, in any order."""
    shares, named = _SHARES.search(text), _IN_BRACKETS.match(text)
    of_company = re.match(r"(CALL|PUT) .* EXP ", text)  # Schwab names it in words
    text = re.sub(r"\b(CALL|PUT|OPTION) ON (?=[A-Z])", r"\1 ", _SHARES.sub(" ", text))
    if date := date_in(text, order):
        text = f"{text[: date.start]} {text[date.end :]}"
    words = [word.rstrip(",;") for word in text.split()]
    rights = {_RIGHTS[word] for word in words if len(word) > 1 and word in _RIGHTS}
    amounts, rest = [], []
    for at, word in enumerate(words):
        # A number in front is a share's, as in Tokyo or Hong Kong.
        if (at or not word.isdecimal()) and (amount := _AMOUNT.fullmatch(word)):
            amounts.append(amount)
        elif not (len(word) > 1 and word in _RIGHTS) and (not at or not _FILLER.fullmatch(word)):
            rest.append(word)
    strike = _strike_among(amounts)
    if strike and not rights:
        rights = {_RIGHTS[mark[0]] for mark in (strike[1], strike[3]) if mark and mark[0] in "CP"}
    # C and P are tickers too, so a lone letter is the right only where nothing else is.
    if not rights and strike and date and len(rest) > 1:
        at = 0 if rest[0] in _RIGHTS and words[-1] not in _RIGHTS else -1
        rights = {_RIGHTS[rest.pop(at)]} if rest[at] in _RIGHTS else set()
    if len(rights) != 1:
        return None
    style = next((_STYLES[word] for word in rest[1:] if word in _STYLES), None)
    rest = [word for at, word in enumerate(rest) if not (at and word in _STYLES)]
    return Told(
        root=named[1] if named else "" if of_company else _root_among(rest),
        right=rights.pop(),
        strike=_number(strike[2]) if strike else None,
        days=date.days if date else (),
        month=date.month if date else None,
        style=style,
        multiplier=float(shares[1]) or None if shares else None,
        index="INDEX" in words[1:] and len(rest) < 3,
    )


def _strike_among(amounts: list[re.Match[str]]) -> re.Match[str] | None:
    """The one that is marked, or the only one. Thinkorswim puts a multiplier of 100 before it."""
    if len(amounts) == 2 and amounts[0][0] == "100":
        return amounts[1]
    marked = [amount for amount in amounts if amount[1] or amount[3]] or amounts
    return marked[0] if len(marked) == 1 else None


def _number(text: str) -> float | None:
    """None for such as 20.000, which is 20 or 20,000."""
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) and text.endswith("00"):
        return None
    grouped = re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+)?", text)
    return float(text.replace(",", "" if grouped else "."))


def _root_among(words: list[str]) -> str:
    """One symbol, perhaps with its exchange or its class of shares, or else an index's name."""
    name = " ".join(words)
    if index_of(name):
        return name
    if len(words) == 2 and words[1] in ("US", "M", "W"):  # Eurex's are monthly or weekly
        words = words[:1]
    if not words or not _SYMBOL.fullmatch(words[0]):
        return ""
    if len(words) == 2 and words[1] in ("A", "B"):
        return ".".join(words)
    if len(words) == 2 and listing_of(name).exchange:
        return words[0] if index_of(words[0]) else name
    return words[0] if len(words) == 1 else ""
