"""What a user says that a book's limits are, and from which close each counts."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sgdlm.market.fields import Name, Number
from sgdlm.units import LONGEST_HORIZON
from sgdlm.wording import listed

MOST_LIMITS = 50

Measure = Literal[
    "value-at-risk",
    "expected-shortfall",
    "tracking-error",
    "beta",
    "gross-exposure",
    "net-exposure",
    "weight",
]
Preset = Literal["ucits-absolute", "ucits-relative", "18f-4-absolute", "18f-4-relative"]
Bound = Annotated[Number, Field(ge=-1e9, le=1e9, allow_inf_nan=False)]

LOSSES = "value-at-risk", "expected-shortfall"
# The terms that each takes, beside its bounds.
_TERMS = {
    **dict.fromkeys(LOSSES, ("horizon", "level", "relative_to")),
    **dict.fromkeys(("tracking-error", "beta"), ("relative_to",)),
    **dict.fromkeys(("gross-exposure", "net-exposure", "weight"), ("by", "group")),
}


class LimitFields(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    measure: Measure | None = Field(None, examples=["weight"])
    """What is limited."""
    max: Bound | None = Field(None, examples=[0.25])
    """The most, as a fraction of the net asset value. Of a beta, or of a loss that is `relative_to`
    another, it is a multiple."""
    min: Bound | None = Field(None, examples=[None])
    """The least."""
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON, strict=True, examples=[None])
    """The trading days of a loss. By default 1."""
    level: float | None = Field(None, ge=0.5, le=0.9999, examples=[None])
    """The confidence of a loss. By default 0.99."""
    relative_to: Name | None = Field(None, examples=[None])
    """A symbol or a book. For a beta, a tracking error or a preset, by default the benchmark."""
    by: Name | None = Field(None, examples=[None])
    """A tag or `currency`, to limit each of its groups."""
    group: Name | None = Field(None, examples=[None])
    """Only this one of those groups, or without `by` this one symbol."""
    preset: Preset | None = Field(None, examples=[None])
    """A rule's test of the 20-day 99% value at risk, in place of a `measure`."""


class Limit(LimitFields):
    """A bound on one of a book's figures: a `measure` with a `max` or a `min`, or a `preset`."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.measure is None) == (self.preset is None):
            raise ValueError("Give either a measure or a preset")
        if self.measure:
            taken = {"measure", "max", "min", *_TERMS[self.measure]}
        else:
            taken = {"preset", "max", *["relative_to"] * self.is_relative}
        if others := self.model_dump(exclude=taken, exclude_none=True):
            raise ValueError(f"A limit on {self.measure or self.preset} takes no {listed(others)}")
        if self.measure and self.max is None and self.min is None:
            raise ValueError("Give a max, a min or both")
        if self.max is not None and self.min is not None and self.min > self.max:
            raise ValueError(f"The min, {self.min:g}, is above the max, {self.max:g}")
        if self.group and not self.by and self.measure != "weight":
            raise ValueError("A group needs the tag that it belongs to. Give it as `by`")
        return self

    @property
    def warnings(self) -> list[str]:
        """A share of more than the whole fund is likely a percentage, or an amount of money."""
        is_share = self.measure in ("tracking-error", "weight") or (
            self.is_loss and not self.is_relative
        )
        if not is_share or (most := self.max or 0) <= 1:
            return []
        return [f"A max of {most:g} means {most:,.0%}. Bounds are fractions: 0.2 for 20%."]

    @property
    def is_loss(self) -> bool:
        """Whether it bounds the value at risk or the expected shortfall."""
        return self.measure is None or self.measure in LOSSES

    @property
    def is_relative(self) -> bool:
        """Whether its figure needs a reference."""
        if self.preset:
            return self.preset.endswith("relative")
        return self.relative_to is not None or self.measure in ("beta", "tracking-error")


class SetLimit(BaseModel):
    """As it is stored, with what its names meant when they were given."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    terms: Limit
    is_to_book: bool = False
    series: int | None = None
    """Of its `relative_to`, or of the symbol that is its `group`."""

    @property
    def book(self) -> str | None:
        """The one that it is relative to."""
        return self.terms.relative_to if self.is_to_book else None


Schedule = Mapping[dt.date, SetLimit | None]
"""One limit by the close from which it counts. None ends it."""


def in_force(schedules: Mapping[str, Schedule], date: dt.date) -> dict[str, SetLimit]:
    found = {}
    for name, schedule in sorted(schedules.items()):
        since = max((each for each in schedule if each <= date), default=None)
        if since and (limit := schedule[since]):
            found[name] = limit
    return found


def reference_books(schedules: Mapping[str, Schedule]) -> list[str]:
    """Those that any of the limits is ever relative to."""
    limits = (each for schedule in schedules.values() for each in schedule.values())
    return [each.book for each in limits if each and each.book]


def amended(schedule: Schedule, date: dt.date, limit: SetLimit | None) -> Schedule:
    """With `limit` from `date` on. Earlier closes keep what counted then."""
    earlier = {since: schedule[since] for since in sorted(schedule) if since < date}
    return earlier if limit == next(reversed(earlier.values()), None) else earlier | {date: limit}
