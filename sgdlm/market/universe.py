"""The series of a model: their symbols in order, one record of facts each, and the benchmark."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from sgdlm.arrays import Indices, Mask
from sgdlm.errors import InputError
from sgdlm.market import pricing_facts
from sgdlm.market.tenors import years_in
from sgdlm.units import CURRENCY, CURRENCY_CODE
from sgdlm.validation import explained
from sgdlm.wording import listed

Kind = Literal["price", "rate", "cash"]
Text = Annotated[str, Field(min_length=1, max_length=128)]
_PAIR = f"^{CURRENCY_CODE}/{CURRENCY_CODE}$"


class Series(BaseModel):
    """What is known of one series apart from its closes. Every field is optional."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    kind: Kind = "price"
    """`rate` is a level in percent, of any sign, whose changes are forecast in percentage points.
    `cash` is a price that hardly moves."""
    currency: str | None = Field(default=None, pattern=CURRENCY, examples=["USD"])
    """The ISO code of its prices. `GBp` is pence."""
    exchange_rate: str | None = Field(default=None, pattern=_PAIR, examples=[None])
    """Such as `EUR/USD`, if this series is the price of one euro in dollars."""
    calendar: Text | None = Field(default=None, examples=["XNYS"])
    """Its own exchange's calendar."""
    tags: dict[Text, Text] = Field(default={}, max_length=32, examples=[{"sector": "Energy"}])
    """Labels by which series are grouped."""
    aliases: tuple[Text, ...] = Field(default=(), max_length=16, examples=[["US1912161007"]])
    """Other names under which files list it, such as an ISIN."""
    implied_volatility_of: Text | None = Field(default=None, examples=[None])
    """A symbol. The volatility of options on it moves in proportion to this series."""
    curve: Text | None = Field(default=None, examples=[None])
    """Of a rate with a `tenor`: the curve that it is a par yield of. By default its currency."""
    tenor: float | None = Field(default=None, gt=0, le=100, examples=[None])
    """The years of a par yield, or of an implied volatility: 0.25 for three months.
    Text such as `3M` or `10Y` is taken too."""

    @field_validator("tenor", mode="before")
    @classmethod
    def _in_years(cls, tenor: object) -> object:
        years = years_in(tenor) if isinstance(tenor, str) else tenor
        if isinstance(years, bool) or (years is None and tenor is not None):
            raise ValueError("A tenor is a number of years, or text such as 3M or 10Y")
        return years


Descriptions = Mapping[str, Series | Mapping[str, Any]]
"""By symbol, a record or just the fields that are to change."""

_PLAIN = Series()


@dataclass(frozen=True, eq=False)
class Universe:
    """It never changes: each change gives a new one, or raises InputError."""

    series: Mapping[str, Series]
    benchmark: str | None = None

    def __post_init__(self) -> None:
        if self.benchmark is not None and self.benchmark not in self.series:
            raise InputError(f"The benchmark {self.benchmark!r} must be one of the symbols.")

    @classmethod
    def of(
        cls,
        symbols: Iterable[str],
        benchmark: str | None = None,
        series: Descriptions | None = None,
    ) -> Self:
        plain = dict.fromkeys(_distinct(_checked(symbols)), _PLAIN)
        return cls(plain, benchmark).describing(series or {})

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        return tuple(self.series)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {symbol: place for place, symbol in enumerate(self.series)}

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(series.kind for series in self.series.values())

    @cached_property
    def rates(self) -> Mask:
        """Which series are modelled by their changes."""
        return np.array([kind == "rate" for kind in self.kinds], dtype=bool)

    @cached_property
    def cash(self) -> Mask:
        return np.array([kind == "cash" for kind in self.kinds], dtype=bool)

    @cached_property
    def calendars(self) -> dict[str, Indices]:
        """The places of the series that declare each calendar."""
        places = defaultdict(list)
        for place, series in enumerate(self.series.values()):
            if series.calendar:
                places[series.calendar].append(place)
        return {calendar: np.array(places[calendar]) for calendar in sorted(places)}

    @cached_property
    def descriptions(self) -> dict[str, dict[str, Any]]:
        """The records as JSON, less their defaults: what `of` takes as `series`."""
        return {
            symbol: series.model_dump(mode="json", exclude_defaults=True)
            for symbol, series in self.series.items()
            if series != _PLAIN
        }

    def checked(self, currency: str | None) -> Self:
        """Refuse facts that make no sense together, in a model with that base `currency`."""
        priced = {
            symbol: vars(each)
            for symbol, each in self.series.items()
            if each.tenor or each.curve or each.implied_volatility_of
        }
        pricing_facts.check(priced, self.series, currency)
        return self

    def locate(self, symbols: Iterable[str]) -> list[int]:
        symbols = list(symbols)
        if unknown := [symbol for symbol in symbols if symbol not in self.positions]:
            raise InputError(f"The model has no symbol {listed(unknown)}.")
        return [self.positions[symbol] for symbol in symbols]

    def adding(self, symbols: Iterable[str], series: Descriptions | None = None) -> Self:
        """Newcomers come last."""
        every = _distinct(self.symbols + _checked(symbols))
        records = {symbol: self.series.get(symbol, _PLAIN) for symbol in every}
        return type(self)(records, self.benchmark).describing(series or {})

    def removing(self, symbols: Iterable[str]) -> Self:
        leavers = set(symbols := _checked(symbols))
        if self.benchmark in leavers:
            raise InputError(f"The benchmark {self.benchmark!r} cannot be removed.")
        self.locate(symbols)
        gone = dict.fromkeys(leavers)
        kept = {k: _following(k, each, gone) for k, each in self.series.items() if k not in gone}
        return type(self)(kept, self.benchmark)

    def renaming(self, names: Mapping[str, str]) -> Self:
        """From old symbols to new. Each series keeps its place and its record."""
        _checked(names.values())
        self.locate(names)
        symbols = _distinct(tuple(str(names.get(symbol, symbol)) for symbol in self.symbols))
        benchmark = self.benchmark and names.get(self.benchmark, self.benchmark)
        records = (_following(symbol, each, names) for symbol, each in self.series.items())
        return type(self)(dict(zip(symbols, records, strict=True)), benchmark)

    def describing(self, series: Descriptions) -> Self:
        """The fields that are given change. The others stay, unless they rested on those."""
        if not isinstance(series, Mapping):
            raise InputError("Give the series by symbol, such as {'US10Y': {'kind': 'rate'}}.")
        if not series:
            return self
        self.locate(series)
        changed = {
            symbol: _amended(symbol, self.series[symbol], series[symbol]) for symbol in series
        }
        return type(self)({**self.series, **changed}, self.benchmark)


def check_currency(code: str) -> None:
    """Refuse what is not the ISO code of a currency."""
    if not (isinstance(code, str) and re.fullmatch(CURRENCY_CODE, code)):
        raise InputError(f"The currency {listed([code])} is no ISO code, such as USD or EUR.")


def _following(symbol: str, series: Series, names: Mapping[str, str | None]) -> Series:
    """A volatility follows its underlying to a new symbol, and with None forgets it."""
    if (underlying := series.implied_volatility_of) is None or underlying not in names:
        return series
    return _amended(symbol, series, {pricing_facts.UNDERLYING: names[underlying]})


def _amended(symbol: str, old: Series, fields: Series | Mapping[str, Any]) -> Series:
    try:
        given = Series.model_validate(fields).model_dump(exclude_unset=True)
        return old.model_copy(update=pricing_facts.with_lapses(vars(old), given))
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(str(part)[:40] for part in fault["loc"]) or "record"
        cause = explained([{**fault, "loc": ()}], whole="It")
        raise InputError(f"The {field} of {listed([symbol])} is refused. {cause}") from None


def _checked(symbols: Iterable[str]) -> tuple[str, ...]:
    if isinstance(symbols, str):
        raise InputError(f"Give the symbols as a list, such as [{symbols!r}].")
    symbols = tuple(symbols)
    if bad := [symbol for symbol in symbols if not (isinstance(symbol, str) and symbol.strip())]:
        raise InputError(f"A symbol is text that is not blank, unlike {listed(bad)}.")
    return tuple(map(str, symbols))


def _distinct(symbols: tuple[str, ...]) -> tuple[str, ...]:
    if repeated := [symbol for symbol, times in Counter(symbols).items() if times > 1]:
        raise InputError(
            f"Each symbol may appear once, unlike {listed(repeated)}. Drop the repeats."
        )
    return symbols
