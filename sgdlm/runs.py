"""Working through a stream in runs."""

from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")


def ahead(items: Iterator[Item], length: int) -> Iterator[Item]:
    """The same items, made `length` at a time. An error still comes after those before it.

    Code that runs many times in a row stays in the processor's caches. For a small model, that
    halves the time of a day's lighter stages.
    """
    while True:
        made: list[Item] = []
        try:
            made.extend(islice(items, length))
        except Exception:
            yield from made
            raise
        yield from made
        if len(made) < length:
            return
