"""The form of a declaration, and the fields that many share."""

import datetime as dt
import inspect
import re
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.fields import FieldInfo

from sgdlm.units import LEVEL, LONGEST_HORIZON

WAIT = 60.0


def _iso(value: Any) -> Any:
    # Pydantic alone would read 20240628 as a count of seconds, in 1970.
    if not isinstance(value, dt.date) and not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError("Write dates as YYYY-MM-DD")
    return value


IsoDate = Annotated[dt.date, BeforeValidator(_iso)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


def holds(field: FieldInfo) -> str:
    """The name of the one type that a field may hold apart from None, such as `dict`, or blank."""
    kind: Any = field.annotation
    if get_origin(kind) in (Union, UnionType):
        kind, *others = (each for each in get_args(kind) if each is not NoneType)
        kind = None if others else kind
    kind = get_args(kind)[0] if get_origin(kind) is Annotated else kind
    return getattr(get_origin(kind) or kind, "__name__", "")


class Body(BaseModel):
    """A misspelt field is refused rather than ignored."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Operation(Body):
    """Its docstring and its fields' are those of the route, the method and the command."""

    model_config = ConfigDict(defer_build=True)  # so that the command line starts quickly
    route: ClassVar[str]
    """The method, and the path below a model's. Names in braces are fields."""
    in_query: ClassVar[set[str]] = set()
    """The fields that stay in the query of a request which has a body."""
    repeatable: ClassVar[bool] = True
    """Whether sending it twice does no more than sending it once."""

    @classmethod
    def fields(cls) -> dict[str, FieldInfo]:
        """Its own come first."""
        names = (name for base in cls.__mro__ for name in inspect.get_annotations(base))
        return {name: cls.model_fields[name] for name in names if name in cls.model_fields}

    @classmethod
    def has_body(cls) -> bool:
        return not cls.route.startswith(("GET", "DELETE"))

    @classmethod
    def place(cls, name: str) -> str:
        if re.search(rf"{{{name}\b", cls.route):
            return "path"
        in_body = cls.has_body() and name in cls.model_fields.keys() - cls.in_query
        return "body" if in_body else "query"


class Write(Operation):
    """A change that a worker must process. Its answer is a receipt."""

    patience: ClassVar[float] = WAIT
    """The seconds for which a client waits for the worker, unless it is told otherwise."""


class Question(Operation):
    in_query = {"date", "revision", "by"}
    answer: ClassVar[type[BaseModel]]
    """Where the library has a class for it."""


class OfRevision(Question):
    revision: int | None = Field(None, ge=1, lt=2**31)
    """An earlier revision, to read on its prices and forecasts."""


class AtClose(Question):
    date: IsoDate | None = None
    """A past close. The latest by default."""


class AboutOneDay(AtClose, OfRevision):
    """What one close published."""


class Between(OfRevision):
    start: IsoDate | None = None
    """The first day to include."""
    end: IsoDate | None = None
    """The last day to include."""


class OverHorizon(Question):
    horizon: int = Field(1, ge=1, le=LONGEST_HORIZON, strict=True)
    """The number of trading days, from 1 to 250. The default is 1."""


class AtLevel(Question):
    level: float = Field(LEVEL, ge=0.5, le=0.9999)
    """The confidence of value at risk and expected shortfall. The default is 0.99."""
