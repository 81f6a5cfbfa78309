"""Taking turns at heavy work."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from weakref import WeakValueDictionary

import anyio

from sgdlm.service.store.models import ModelRow

Lane = AbstractAsyncContextManager[None]


class Lanes:
    """A model runs one job at a time, so that its queue holds up no other model.

    At most `width` models run at once, which bounds the memory that they take.
    """

    def __init__(self, width: int) -> None:
        self._room = anyio.Semaphore(width)
        self._turns = WeakValueDictionary[str, anyio.Lock]()

    @asynccontextmanager
    async def of(self, model: ModelRow) -> AsyncIterator[None]:
        turn = self._turns.setdefault(model.id, anyio.Lock())
        async with turn, self._room:
            yield
