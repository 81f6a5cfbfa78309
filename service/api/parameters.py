"""The names, dates and query parameters that many routes take."""

import datetime as dt
import re
from typing import Annotated, Any

from fastapi import Path, Query
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from sgdlm.market.universe import Series
from sgdlm.service.store.models import NAME
from sgdlm.units import CURRENCY, LONGEST_HORIZON

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Body(BaseModel):
    """A misspelt field is refused rather than ignored."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class SeriesFacts(Series):
    """What is known of one series apart from its closes. Every field is optional."""

    @model_serializer(mode="wrap")
    def _as_given(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """A field that was left out must stay so, or it would overwrite what is stored."""
        return {k: v for k, v in serialize(self).items() if k in self.model_fields_set}


def _iso(value: Any) -> Any:
    # Pydantic alone would read 20240628 as a count of seconds, in 1970.
    if not isinstance(value, dt.date) and not _ISO_DATE.fullmatch(str(value)):
        raise ValueError("Write dates as YYYY-MM-DD")
    return value


def _printable(symbol: str) -> str:
    if not symbol.isprintable() or symbol != symbol.strip():
        raise ValueError("A symbol has printable characters only, and no space at either end")
    return symbol


IsoDate = Annotated[dt.date, BeforeValidator(_iso)]
Symbol = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_printable)]
Currency = Annotated[str, Field(pattern=CURRENCY)]
ModelName = Annotated[str, Path(pattern=NAME, examples=["stocks"])]
PortfolioName = Annotated[str, Path(pattern=NAME, examples=["min-variance"])]

Wait = Annotated[
    float,
    Query(ge=0, le=3600, description="Seconds to wait for the worker: 200 if done, else 202."),
]
Date = Annotated[IsoDate | None, Query(description="A past close. The latest by default.")]
Start = Annotated[IsoDate | None, Query(description="The first day, inclusive.")]
End = Annotated[IsoDate | None, Query(description="The last day, inclusive.")]
Revision = Annotated[
    int | None, Query(ge=1, lt=2**31, description="An earlier revision, as it was published.")
]
Horizon = Annotated[
    int, Query(ge=1, le=LONGEST_HORIZON, description="Trading days over which returns are summed.")
]
Symbols = Annotated[
    list[str] | None, Query(description="Only these series: comma-separated, or repeated.")
]
