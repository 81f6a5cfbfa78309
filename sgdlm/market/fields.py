"""The names, amounts and currencies that users state, each with its limit."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from sgdlm.units import CURRENCY

LARGEST_AMOUNT = 1e15


def _printable(name: str) -> str:
    if not name.isprintable() or not name.strip():
        raise ValueError("A name has printable characters only, and is not blank")
    return name


def _no_flag(number: Any) -> Any:
    if isinstance(number, bool):
        raise ValueError("Give a number")
    return number


Name = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_printable)]
Amount = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT), BeforeValidator(_no_flag)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_AMOUNT), BeforeValidator(_no_flag)]
Number = Annotated[float, BeforeValidator(_no_flag)]
Currency = Annotated[str, Field(pattern=CURRENCY)]
