"""What a position file says."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from sgdlm.market.contracts import BondTerms, ForwardTerms, OptionTerms

Kind = Literal["security", "future", "option", "bond", "cash", "other"]
MEASURES = ("base_value", "value", "weight", "quantity")
"""The numbers that add up over lots, best first for checking a total."""
UNLESS_CONVERTED = "unless the price is in another currency."
"""Ends the one warning that a model's prices and exchange rates can settle."""


@dataclass(frozen=True)
class Holding:
    """One instrument, summed over its lots and accounts. It has a quantity, a value or a weight."""

    name: str
    """Its symbol, or else its ISIN or CUSIP, or else its description. No two holdings share one."""
    identifiers: tuple[str, ...] = ()
    """The names under which a model may know it, best first."""
    description: str = ""
    """What the file calls it in words."""
    kind: Kind = "security"
    """`security` is a share or a fund. `cash` includes sweep funds and trades not yet settled."""
    quantity: float | None = None
    """Shares, contracts or a bond's face amount. A short position is negative."""
    multiplier: float = 1.0
    """What one unit gains when the price rises by 1: 100 for most options, 0.01 for a bond."""
    price: float | None = None
    """The file's price, in `currency`."""
    value: float | None = None
    """The signed market value, in `currency`. A future's may be zero or its notional amount."""
    currency: str | None = None
    """The ISO code of `price` and `value`, if the file names one."""
    base_value: float | None = None
    """The value in the statement's currency, if the file gives both."""
    weight: float | None = None
    """Its signed share of the account, as a fraction."""
    tags: dict[str, str] = field(default_factory=dict)
    """Labels from the file's columns, such as `sector`, `country` and `asset_class`."""
    listed_in: str | None = None
    """The currency in which it trades, if the file names one apart from `currency`."""
    notional: float | None = None
    """What a future's contracts stand for, signed and in `currency`, if the file says."""
    underlying: str | None = None
    """The symbol that an option is on. A future's begins with a slash."""
    option: OptionTerms | None = None
    """An option's terms, if the file tells them."""
    bond: BondTerms | None = None
    """A bond's terms, if the file tells them. Its `price` is then clean and per 100."""
    forward: ForwardTerms | None = None
    """A currency forward's two legs, if the file tells them."""
    duration: float | None = None
    """A bond's, in years, from the file's own column."""
    reason: str | None = None
    """What a contract is, if it has no terms: `a floating-rate bond`."""


@dataclass(frozen=True)
class Statement:
    """The holdings of an account or a fund on one day."""

    holdings: tuple[Holding, ...]
    """Every position in the file, and its cash."""
    date: dt.date | None = None
    """The day that the file says it describes."""
    currency: str | None = None
    """The account's own currency, if the file names it."""
    total: float | None = None
    """The account's value in that currency, if the file states it."""
    notes: tuple[str, ...] = ()
    """How the file was read."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that put its figures in doubt. A book repeats what it cannot settle."""
