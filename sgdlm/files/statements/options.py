"""The options that settle what a position file leaves open."""

from typing import Literal

from pydantic import Field

from sgdlm.files.tables.options import FileOptions
from sgdlm.units import CURRENCY


class PositionOptions(FileOptions):
    """Each is an argument of `read_positions`, a flag, and a query parameter of a book's file."""

    symbol_column: str | None = Field(default=None, description="The column that holds the symbol.")
    quantity_column: str | None = Field(
        default=None, description="The column that holds the number of shares or contracts."
    )
    value_column: str | None = Field(
        default=None, description="The column that holds the market value."
    )
    weight_column: str | None = Field(default=None, description="The column that holds the weight.")
    weights: Literal["percent", "fraction"] | None = Field(
        default=None, description="Whether a weight of a twentieth is written as 5 or as 0.05."
    )
    default_currency: str | None = Field(
        default=None,
        pattern=CURRENCY,
        description="The currency of amounts that have none, or only a sign such as $.",
    )
    account: str | None = Field(
        default=None, description="The one account to read, by its name or number."
    )
