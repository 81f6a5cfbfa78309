"""Looking up models for many requests at once."""

import asyncio
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from copy import copy

from sgdlm.service.errors import MissingError
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from sgdlm.service.store.models import ModelRow


class Heads:
    """Requests that arrive while a query runs share the next one.

    So each sees every commit made before it arrived, by whichever process, and the database sees
    one query at a time however many requests there are.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._asked: dict[str, list[asyncio.Future[ModelRow]]] = {}
        self._task: asyncio.Task[None] | None = None
        # A thread of its own, so that reads never queue behind uploads or simulations.
        self._thread = ThreadPoolExecutor(1)

    def get(self, name: str) -> asyncio.Future[ModelRow]:
        answer: asyncio.Future[ModelRow] = asyncio.get_running_loop().create_future()
        self._asked.setdefault(name, []).append(answer)
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._answer())
        return answer

    async def _answer(self) -> None:
        loop = asyncio.get_running_loop()
        while self._asked:
            asked, self._asked = self._asked, {}
            found = await loop.run_in_executor(self._thread, self._find, asked)
            for outcome, answers in zip(found, asked.values(), strict=True):
                for answer in answers:
                    if answer.done():
                        continue
                    if isinstance(outcome, ModelRow):
                        answer.set_result(outcome)
                    else:
                        answer.set_exception(copy(outcome))

    def _find(self, names: Iterable[str]) -> list[ModelRow | Exception]:
        found: list[ModelRow | Exception] = []
        try:
            with self._database.connect() as connection:
                for name in names:
                    try:
                        found.append(models.find(connection, name))
                    except MissingError as error:
                        found.append(error)
        except Exception as error:
            return [error for _ in names]
        return found
