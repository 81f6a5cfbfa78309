"""Lets any number of requests wait for the next commit, at the cost of one connection."""

import asyncio
import threading
from contextlib import closing

from sgdlm.service import background
from sgdlm.service.store.database import Database
from sgdlm.service.store.watch import Watch

_LONGEST_SECONDS = 0.5


class Pulse:
    """Beats after each commit, twice a second in any case, and once more when it stops."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.stopped = False
        self.next = asyncio.Event()
        """Take it before looking at the database, and wait for it after: no commit slips by."""

    def start(self) -> threading.Thread:
        loop = asyncio.get_running_loop()
        return background.start("listener", lambda: self._listen(loop), lambda: self.stopped)

    def stop(self) -> None:
        self.stopped = True
        self._beat()

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        with closing(Watch(self._database)) as watch:
            while not self.stopped:
                watch.wait(_LONGEST_SECONDS)
                loop.call_soon_threadsafe(self._beat)

    def _beat(self) -> None:
        beat, self.next = self.next, asyncio.Event()
        beat.set()
