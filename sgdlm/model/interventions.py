"""What a user may tell the model about one day, and how that day turned out."""

import datetime as dt
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from sgdlm.errors import InputError
from sgdlm.units import NAME
from sgdlm.validation import explained

EVERY_SERIES = "*"
MOST_INTERVENTIONS = 50_000
_Number = Annotated[float, Field(strict=True)]


class Intervention(BaseModel):
    """News about the return that ends on `date`, or on the first close after it."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    date: dt.date | None = Field(None, ge=dt.date(1700, 1, 1), le=dt.date(2199, 12, 31))
    """The first close that shows the news. Without one, it is the next close."""
    symbols: tuple[str, ...] = Field(min_length=1, max_length=2**16, examples=[["KO"]])
    """The series that share the news, or `*` for all."""
    volatility: _Number = Field(1.0, ge=0.01, le=100, examples=[3.0])
    """The factor on their forecast volatility for that day."""
    mean: _Number = Field(0.0, ge=-5, le=5, examples=[0.0])
    """What is added to their expected log return: 0.01 is about 1%. For a rate, in points."""
    forget: _Number = Field(0.0, ge=0, le=1, examples=[0.0])
    """The share of what their regressions have learned that is discounted, from 0 to 1."""
    note: str | None = Field(None, max_length=500, examples=["Results for the quarter"])
    """Your own words."""

    @field_validator("date", mode="before")
    @classmethod
    def _day(cls, value: Any) -> Any:
        # Pydantic would read 20240628 as a count of seconds, and refuse a time of day.
        if isinstance(value, int | float) or (isinstance(value, str) and value.isdigit()):
            raise ValueError("Write dates as YYYY-MM-DD")
        value = value.astype("datetime64[D]").item() if hasattr(value, "astype") else value
        return value.date() if isinstance(value, dt.datetime) else value

    @field_validator("symbols", mode="before")
    @classmethod
    def _several(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.model_fields_set & {"volatility", "mean", "forget"}:
            raise ValueError("Give at least one of volatility, mean and forget")
        if len(set(self.symbols)) < len(self.symbols):
            raise ValueError("A symbol is named twice")
        if EVERY_SERIES in self.symbols and len(self.symbols) > 1:
            raise ValueError(f"{EVERY_SERIES} stands for every series, so it comes alone")
        return self


def restates(new: Intervention, old: Intervention) -> bool:
    """Whether the `new` one gives every figure that the `old` one uses."""
    unstated = {"volatility", "mean", "forget"} - new.model_fields_set
    return all(getattr(old, name) == getattr(new, name) for name in unstated)


Interventions = Mapping[str, Intervention | Mapping[str, Any]] | Iterable[Any]
"""By name, or in a list. Each is an `Intervention`, or a mapping of its fields."""


@dataclass(frozen=True)
class InterventionOutcome:
    """One series' return on the day of an intervention, beside the forecasts with and without it.

    Attributes:
        name: The intervention's.
        symbol: The series.
        move: Its log return, or a rate's change.
        mean: What was forecast, with all that day's interventions.
        volatility: Likewise.
        mean_without: What would have been forecast with none of them.
        volatility_without: Likewise.
        gain: The log of how much likelier they made the move. Above 0, they helped.
    """

    name: str
    symbol: str
    move: float
    mean: float
    volatility: float
    mean_without: float
    volatility_without: float
    gain: float


def by_name(
    given: Interventions, present: Mapping[str, Intervention] | None = None
) -> dict[str, Intervention]:
    """Checked. One from a list takes no name that another has, unless it is `present` under it."""
    if isinstance(given, str | bytes | Intervention) or not isinstance(given, Iterable):
        raise InputError("Give the interventions by name or in a list, as read_interventions does.")
    if hasattr(given, "columns"):
        raise InputError("Give a table of interventions as a list: `table.to_dict('records')`.")
    if isinstance(given, Mapping):
        return {str(name): checked(each, str(name)) for name, each in given.items()}
    named: dict[str, Intervention] = {}
    for number, fields in enumerate(given, 1):
        news = checked(fields, f"number {number}")
        free = (
            k for k in names_for(news) if k not in named and (present or {}).get(k, news) == news
        )
        named[next(free)] = news
    return named


def names_for(news: Intervention) -> Iterator[str]:
    """Its default one, and then the same with a number."""
    stem = default_name(news.symbols, news.date)
    return chain([stem], (f"{stem}.{number}" for number in count(2)))


def default_name(symbols: Sequence[str], date: dt.date | None) -> str:
    """A digest tells apart what a name cannot spell. Only a plain symbol has - before its date."""
    day = date or "next"
    if list(symbols) == [EVERY_SERIES]:
        return f"all_{day}"
    if len(symbols) == 1 and len(symbols[0]) <= 48 and re.fullmatch(NAME, symbols[0]):
        return f"{symbols[0]}-{day}"
    ordered = sorted(symbols)
    legible = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(ordered))[:32].strip("-")
    digest = hashlib.sha256("\n".join(ordered).encode()).hexdigest()[:12]
    return f"{legible}_{digest}_{day}".lstrip("_")


def checked(given: Any, name: str | None = None) -> Intervention:
    """A field that is None counts as left out."""
    if isinstance(given, Mapping):
        given = {key: value for key, value in given.items() if value is not None}
    try:
        return Intervention.model_validate(given)
    except ValidationError as error:
        which = "The intervention" + (f" {name!r:.80}" if name else "")
        raise InputError(f"{which} is refused. {explained(error.errors(), given, 'It')}") from None
