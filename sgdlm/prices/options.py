"""The options that settle what a price file leaves open."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ReadOptions(BaseModel):
    """Each is an argument of `read_prices`, a flag, and a query parameter of the history route."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in dates such as 01/02/2024."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark in numbers such as 1.234."
    )
    price_column: str | None = Field(None, description="The column or field that holds the price.")
    date_column: str | None = Field(None, description="The column that holds the date.")
    symbol_column: str | None = Field(None, description="The column that holds the symbol.")
    symbol: str | None = Field(
        None, min_length=1, description="The symbol of a file that holds a single series."
    )
    duplicates: Literal["first", "last"] | None = Field(
        None, description="Which price to keep where a symbol has several for one date."
    )
    values: Literal["prices", "returns", "log-returns", "percent-returns"] | None = Field(
        None, description="What the numbers are. Returns are compounded into prices."
    )
    sheet: str | None = Field(None, description="The one sheet of a workbook to read.")
    encoding: str | None = Field(None, description="The text's encoding, such as cp1251.")
    timezone: str | None = Field(
        None, description="The exchange's time zone, such as Asia/Tokyo, for times given in UTC."
    )


MAX_BYTES = 2**30
