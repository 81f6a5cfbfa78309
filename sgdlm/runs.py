"""Working through a stream in runs."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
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


def beside(work: Callable[[Item], Item], items: Iterator[Item]) -> Iterator[Item]:
    """As `map`, with the next item's work done on another thread while this one is used.

    No work follows work that failed, and an error still comes after the items before it.
    """
    coming: list[Future[Item]] = []
    with ThreadPoolExecutor(1, "sgdlm-ahead") as thread:
        try:
            for item in items:
                done, coming = [each.result() for each in coming], [thread.submit(work, item)]
                yield from done
        except Exception:
            yield from (each.result() for each in coming)
            raise
        yield from (each.result() for each in coming)
