"""The options that settle what a file leaves open."""

from typing import Any, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from sgdlm.errors import InputError
from sgdlm.validation import explained

Options = TypeVar("Options", bound=BaseModel)
Values = Literal[
    "prices",
    "returns",
    "log-returns",
    "percent-returns",
    "gross-returns",
    "cumulative-returns",
    "cumulative-percent-returns",
]
RETURNS = ("returns", "log-returns", "percent-returns")
TOTALS = ("cumulative-returns", "cumulative-percent-returns")


class FileOptions(BaseModel):
    """What any kind of file may leave open."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in dates such as 01/02/2024."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark in numbers such as 1.234."
    )
    sheet: str | None = Field(default=None, description="The one sheet of a workbook to read.")
    encoding: str | None = Field(default=None, description="The text's encoding, such as cp1251.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode("utf-8" if name is None else name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding, as cp1252 is") from None
        return name


class DatedOptions(FileOptions):
    """What a file with a column of dates may leave open."""

    date_column: str | None = Field(default=None, description="The column that holds the date.")
    timezone: str | None = Field(
        default=None, description="The exchange's time zone, such as Asia/Tokyo, for times in UTC."
    )

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str | None) -> str | None:
        if name is not None and time_zone(name) is None:
            raise ValueError(f"{name!r} is not a time zone, as Asia/Tokyo is")
        return name


class PredictorOptions(DatedOptions):
    """Each is an argument of `read_predictor`."""

    column: str | None = Field(
        default=None, description="The one column of values to read, where there are several."
    )


class InterventionOptions(DatedOptions):
    """Each is an argument of `read_interventions`."""

    volatility: float | None = Field(
        default=None, description="The factor on the volatility, for rows that give none."
    )
    mean: float | None = Field(
        default=None, description="The shift of the mean, for rows that give none."
    )
    forget: float | None = Field(
        default=None, description="The share to forget, for rows that give none."
    )
    closes_at: str | None = Field(
        default=None,
        pattern=r"^([01]?[0-9]|2[0-3]):[0-5][0-9]$",
        description="News from this time of day on belongs to the next close. By default 16:00.",
    )


class ReadOptions(DatedOptions):
    """Each is an argument of `read_prices`, a flag, and a query parameter of the history route."""

    price_column: str | None = Field(default=None, description="The column that holds the price.")
    symbol_column: str | None = Field(default=None, description="The column that holds the symbol.")
    symbol: str | None = Field(
        default=None, min_length=1, description="The symbol of a file that holds a single series."
    )
    layout: Literal["wide"] | None = Field(
        default=None, description="Each column is a symbol, whatever it is called."
    )
    duplicates: Literal["first", "last"] | None = Field(
        default=None, description="Which price to keep where a symbol has several for one date."
    )
    bad_prices: Literal["missing"] | None = Field(
        default=None, description="Take zero, negative and unreadable prices as missing."
    )
    values: Values | None = Field(
        default=None, description="What the numbers are. Returns are turned into prices."
    )
    kind: Literal["price", "rate"] | None = Field(
        default=None, description="What the series are. A rate is a yield or spread, in percent."
    )
    rates: str | None = Field(
        default=None, description="The series that are rates, if only some are, such as CDX,US10Y."
    )

    @property
    def named_rates(self) -> dict[str, str]:
        """Each as it was written, by its lower case."""
        names = filter(None, map(str.strip, (self.rates or "").split(",")))
        return {name.casefold(): name for name in names}

    @property
    def holds_returns(self) -> bool:
        return self.values not in (None, "prices")

    @property
    def holds_totals(self) -> bool:
        """Whether each return runs from the start, and not from the day before."""
        return self.values in TOTALS


def checked(kind: type[Options], options: dict[str, Any]) -> Options:
    try:
        return kind(**options)
    except ValidationError as error:
        problem = error.errors()[0]
        name = problem["loc"][0]
        if problem["type"] == "extra_forbidden":
            known = ", ".join(kind.model_fields)
            raise InputError(f"There is no option {name}. The options are {known}.") from None
        raise InputError(explained(error.errors(), options)) from None


def time_zone(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        return None
