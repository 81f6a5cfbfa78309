"""Answers that hold until their model's head moves."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from typing import Any, TypeVar

from sgdlm.service.store.models import ModelRow

Value = TypeVar("Value")

_BUDGET_BYTES = 192 * 2**20
_OVERHEAD_BYTES = 2048


class Cache:
    """Computes each value once, however many ask for it, and forgets the least recently used.

    It holds at most its budget, and beside that one value that is larger than all of it. Only a
    forecast is worth that: its readers would each have to open it again.
    """

    def __init__(self) -> None:
        self._tasks: OrderedDict[tuple[str, Hashable], asyncio.Future[Any]] = OrderedDict()
        self._sizes: dict[tuple[str, Hashable], int] = {}
        self._stamps: dict[str, Hashable] = {}
        self._total = 0
        self._giant: tuple[str, Hashable] | None = None

    async def get(
        self,
        model: ModelRow,
        question: Hashable,
        compute: Callable[[], Awaitable[Value]],
        size: Callable[[Value], int],
    ) -> Value:
        stamp = model.id, model.revision, model.head
        if self._stamps.get(model.name) != stamp:
            self._stamps[model.name] = stamp
            for stale in [key for key in self._tasks if key[0] == model.name]:
                self._forget(stale)
        key = model.name, question
        task: asyncio.Future[Value] | None = self._tasks.get(key)
        if task is None:
            task = self._tasks[key] = asyncio.ensure_future(compute())
            task.add_done_callback(lambda done: self._settle(key, done, size))
        self._tasks.move_to_end(key)
        return task.result() if task.done() else await asyncio.shield(task)

    def _settle(
        self, key: tuple[str, Hashable], task: asyncio.Future[Value], size: Callable[[Value], int]
    ) -> None:
        failed = task.cancelled() or task.exception() is not None
        if self._tasks.get(key) is not task:
            return
        if failed:
            self._forget(key)
            return
        weight = size(task.result()) + _OVERHEAD_BYTES + len(repr(key))
        if weight <= _BUDGET_BYTES:
            self._sizes[key] = weight
            self._total += weight
            while self._total > _BUDGET_BYTES:
                self._forget(next(each for each in self._tasks if each in self._sizes))
        elif isinstance(task.result(), bytes):
            self._forget(key)
        else:
            if self._giant:
                self._forget(self._giant)
            self._giant = key

    def _forget(self, key: tuple[str, Hashable]) -> None:
        del self._tasks[key]
        if key == self._giant:
            self._giant = None
        self._total -= self._sizes.pop(key, 0)
