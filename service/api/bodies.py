"""Refuses a large JSON body that is full of faults, before each of them has been described."""

import random
from functools import cache
from typing import Any

from fastapi import Request
from pydantic import TypeAdapter, ValidationError

from sgdlm.errors import InputError
from sgdlm.validation import explained

_LARGE = 2**18  # bytes
_SAMPLE, _WHOLE = 5000, 50  # values in all, and in an object that is never thinned
_MANY = 100


async def check_sample(request: Request) -> None:
    """Pydantic goes on to the last fault, at a kilobyte each. A sample shows if there are many."""
    field = getattr(request.scope["route"], "body_field", None)
    if field is None or len(await request.body()) < _LARGE:
        return
    if "json" not in request.headers.get("content-type", ""):
        return
    try:
        sample = _thinned(await request.json(), _SAMPLE, random.Random(0))
        _adapter(field.field_info.annotation).validate_python(sample)
    except ValidationError as error:
        faults = [fault for fault in error.errors() if fault["type"] != "missing"]
        if len(faults) >= _MANY:
            raise InputError(explained(faults, sample, "The body", partial=True)) from None
    except (ValueError, RecursionError):  # the route's own check tells of these
        return


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _thinned(value: Any, room: int, chance: random.Random) -> Any:
    """A list keeps its first entries, so that a fault's place stays true."""
    if not isinstance(value, dict | list) or not value:
        return value
    count = min(len(value), max(room, _WHOLE))
    if isinstance(value, list):
        return [_thinned(each, room // count, chance) for each in value[:count]]
    names = list(value)
    first = min(count, _WHOLE)
    places = [*range(first), *sorted(chance.sample(range(first, len(names)), count - first))]
    return {names[at]: _thinned(value[names[at]], room // count, chance) for at in places}
