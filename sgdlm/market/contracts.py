"""The terms of options, bonds and currency forwards, as users and their files state them."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from sgdlm.market.currencies import major
from sgdlm.market.fields import Currency, Name, Number, Positive

FIRST_DATE, LAST_DATE = dt.date(1900, 1, 1), dt.date(2200, 12, 31)


def _no_number(date: Any) -> Any:
    """Pydantic would take 20261218 for seconds since 1970."""
    if isinstance(date, int | float) or (isinstance(date, str) and "-" not in date[1:]):
        raise ValueError("Write a date as YYYY-MM-DD")
    return date


Date = Annotated[dt.date, Field(ge=FIRST_DATE, le=LAST_DATE), BeforeValidator(_no_number)]
Leg = Annotated[dict[Currency, Positive], Field(min_length=1, max_length=1)]


class _Terms(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class OptionTerms(_Terms):
    """A call or a put on a position's series."""

    type: Literal["call", "put"]
    """Whether it is the right to buy or to sell."""
    strike: Positive = Field(examples=[100])
    """In the unit of the series' prices."""
    expiry: Date = Field(examples=["2030-12-20"])
    """The day at whose close it settles."""
    style: Literal["european", "american"] | None = Field(default=None, examples=[None])
    """An American one can be exercised early. By default it is European."""
    volatility: Number | None = Field(default=None, ge=0.001, le=10, examples=[None])
    """The implied one at the holdings' date, as an annual fraction. A `price` overrules it."""
    rate: Number | None = Field(default=None, ge=-0.2, le=1, examples=[None])
    """Annual, as a continuous fraction. By default it is read from its currency's curve."""
    dividend_yield: Number | None = Field(default=None, ge=-1, le=1, examples=[None])
    """Annual, as a continuous fraction. For a currency, it is the foreign rate."""
    settlement: Literal["cash", "shares"] | None = Field(default=None, examples=[None])
    """By default an American option on a share delivers shares, and any other pays cash."""


class BondTerms(_Terms):
    """A bill or a bond with a fixed coupon, which repays its face amount at maturity."""

    coupon: Number = Field(ge=0, le=100, examples=[4.25])
    """Percent of the face amount a year. A bill's is 0."""
    maturity: Date = Field(examples=["2035-05-15"])
    """The day of its last payment, from which the coupon dates are counted back."""
    frequency: Literal[0, 1, 2, 4, 12] | None = Field(default=None, examples=[None])
    """Its coupons in a year: 2 by default."""
    curve: Name | None = Field(default=None, examples=[None])
    """The curve on which it is discounted. By default that is named by its currency."""
    spread_series: Name | None = Field(default=None, examples=[None])
    """A rate with whose changes its spread moves."""

    @model_validator(mode="after")
    def _pays(self) -> Self:
        if self.coupon and self.frequency == 0:
            raise ValueError("A bond with a coupon has a frequency of 1, 2, 4 or 12")
        return self


class ForwardTerms(_Terms):
    """An exchange of two currencies on a later day."""

    buy: Leg = Field(examples=[{"USD": 1_100_000}])
    """The one currency that is received, with its amount."""
    sell: Leg = Field(examples=[{"EUR": 1_000_000}])
    """The one that is paid, with its amount, which is positive too."""
    settles: Date = Field(examples=["2030-12-20"])
    """The day of both payments."""

    @model_validator(mode="after")
    def _exchanges(self) -> Self:
        if len({major(code)[0] for code in (*self.buy, *self.sell)}) < 2:
            raise ValueError("A forward buys one currency and sells another")
        return self
