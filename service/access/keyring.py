"""The keys as an API process knows them, so that no request waits for a query."""

import asyncio
import logging
import time

from sgdlm.service.errors import OutageError
from sgdlm.service.store import keys
from sgdlm.service.store.database import Database
from sgdlm.service.store.keys import Key
from sgdlm.service.store.pulse import Pulse

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 0.02
_STALE_SECONDS = 60


class Keyring:
    """Read afresh after each commit. Once a key is required, no revocation lifts that."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._live: dict[str, Key] = {}
        self._read_at = 0.0
        self.required = False

    @property
    def is_empty(self) -> bool:
        return not self._live

    @property
    def is_stale(self) -> bool:
        """Whether a revocation could have gone unnoticed for long."""
        return time.monotonic() - self._read_at > _STALE_SECONDS

    def find(self, token: str) -> Key | None:
        return self._live.get(keys.digest(token))

    def admits(self, key: Key | None) -> bool:
        """Whether a caller who was let in earlier still would be."""
        return key.digest in self._live if key else not self.required

    def refresh(self) -> None:
        with self._database.connect() as connection:
            every = keys.every(connection)
        self._live = {key.digest: key for key in every if key.revoked_at is None}
        self.required |= bool(every)
        self._read_at = time.monotonic()

    async def follow(self, pulse: Pulse) -> None:
        while not pulse.stopped:
            beat = pulse.next
            try:
                await asyncio.to_thread(self.refresh)
            except OutageError:
                pass
            except Exception:
                log.exception("The keys could not be read.")
            await asyncio.sleep(_PAUSE_SECONDS)
            await beat.wait()
