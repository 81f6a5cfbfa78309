"""What the API and the workers both do before they begin."""

import logging
import re
import signal
import threading
import time
from collections.abc import Callable

from sgdlm.service.errors import OutageError
from sgdlm.service.store.database import Database

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 0.25
_REMINDER_SECONDS = 60
# No wait mends these. libpq gives no code for a refused connection, only words.
_MISTAKES = re.compile(
    r"authentication failed|no password supplied|pg_hba\.conf|does not exist|invalid .*value"
)


def stop_on_signals(stop: threading.Event) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread: the handler may interrupt a wait on this very event, which holds its lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())


def outwait(
    database: Database,
    action: Callable[[], object],
    stop: threading.Event,
    meanwhile: Callable[[], object] = lambda: None,
) -> bool:
    """Do `action` as soon as PostgreSQL allows it. Returns False if `stop` came first.

    `meanwhile` is called once, if there is a wait.
    """
    said = None
    while not stop.is_set():
        try:
            action()
        except OutageError as error:
            if database.is_sqlite or _MISTAKES.search(str(error)):
                raise
            if said is None:
                meanwhile()
            if said is None or time.monotonic() - said > _REMINDER_SECONDS:
                log.warning("Waiting to start. %s", error)
                said = time.monotonic()
            stop.wait(_PAUSE_SECONDS)
        else:
            return not stop.is_set()
    return False
