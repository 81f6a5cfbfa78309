"""Threads that run for as long as their process does."""

import logging
import threading
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 5


def start(name: str, work: Callable[[], None], stopped: Callable[[], bool]) -> threading.Thread:
    """Run `work` until it returns. If it raises, log that and run it again, until `stopped`."""

    def run() -> None:
        pause = _FIRST_PAUSE_SECONDS
        while True:
            try:
                return work()
            except Exception:
                log.exception("The %s met an error of its own, and starts again.", name)
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            if stopped():
                return None

    thread = threading.Thread(target=run, name=name)
    thread.start()
    return thread
