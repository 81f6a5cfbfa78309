"""What a user asks to be told, and what a rule remembers."""

import datetime as dt
import secrets
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sgdlm.service.alerts.kinds import When
from sgdlm.units import NAME

Condition = Literal["ok", "firing", "unchecked"]
State = Literal["firing", "recovered", "unchecked", "notice", "test"]

MOST_RULES = 100
MOST_DESTINATIONS = 20
BY_THE_CLOCK: tuple[When, ...] = ("late-close", "failure")
"""These cannot wait for a close to be processed."""
OF_BOOKS: tuple[When, ...] = ("value-at-risk", "tracking-error", "limit", "breach", "report")
_LIMITS = {
    "value-at-risk": "an amount in the book's currency",
    "tracking-error": "an annual fraction, such as 0.03 for 3%",
}
_Name = Annotated[str, Field(pattern=NAME)]


class Rule(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)

    when: When = Field(examples=["value-at-risk"])
    book: _Name | None = Field(None, examples=["pension"])
    """The book that it watches. A `report` without one covers all books."""
    above: float | None = Field(None, strict=True, examples=[250000])
    """The limit: money for `value-at-risk`, and an annual fraction for `tracking-error`. For
    `stress` it is a value of the index, by default where the level becomes high. For `late-close`
    it is hours after the exchange's close, by default 6."""
    notify: list[_Name] = Field(min_length=1, max_length=MOST_DESTINATIONS, examples=[["risk"]])
    """Destinations, by the names that the operator gave them in `SGDLM_NOTIFY`."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        when, above = self.when, self.above
        if self.book is None and when in OF_BOOKS and when != "report":
            raise ValueError(f"An alert on {when} needs a book")
        if self.book is not None and when not in OF_BOOKS:
            raise ValueError(f"An alert on {when} is about the whole model. Leave out book")
        if above is None and when in _LIMITS:
            raise ValueError(f"An alert on {when} needs a limit. Give above as {_LIMITS[when]}")
        if above is not None and when not in (*_LIMITS, "stress", "late-close"):
            own = "takes the book's own limits" if when == "limit" else "has no limit"
            raise ValueError(f"An alert on {when} {own}. Leave out above")
        if above is not None and above < 0 and when != "stress":
            raise ValueError(f"The limit on {when} cannot be negative")
        self.notify = list(dict.fromkeys(self.notify))
        return self


class Memory(BaseModel):
    """What a rule has seen and said, so that it says each thing once."""

    token: str = Field(default_factory=lambda: secrets.token_hex(8))
    """With `said`, it makes an alert's id."""
    said: int = 0
    condition: Condition = "ok"
    date: dt.date | None = None
    value: float | None = None
    message: str | None = None
    """Why it is firing or unchecked, for whoever comes to the rule later."""
    breached: list[str] = []
    """The book's limits that it has told of, so that another is news while it is firing."""
    anomalies: list[str] = []
    """The ids of the latest that were told, since a later close may restate them."""
    calendar: str | None = None


@dataclass(frozen=True)
class Finding:
    """What one check found. A `notice` is told each time, and a condition when it changes."""

    state: Condition | Literal["notice"]
    date: dt.date | None
    value: float | None
    message: str
    breached: tuple[str, ...] = ()
