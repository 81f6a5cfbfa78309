"""Runs a library that cannot be trusted with a file in a process that has little memory and time.

Such a library may ask for gigabytes on the word of a few bytes, and end its process if it is
refused them. `confined.py` is the other side.
"""

import pickle
import subprocess
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from typing import IO, Any, cast

from sgdlm.files.tables import confined

_MEMORY, _SECONDS = 2**28, 1.5  # for the smallest file
_BYTES_PER_SECOND = 2**20  # some thirty times slower than a real file is read
_PATIENCE = 60  # seconds on the clock for each one of a processor's, if the machine is busy


class ExhaustedError(Exception):
    """The job took more of something, which the message names, than it was given."""


class JobError(Exception):
    """The library failed, for the reason that the message gives."""


class Confinement:
    """One process serves all the files of a reading, and starts when the first needs it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, job: str, *arguments: Any, size: int, memory: int) -> Generator[Any]:
        """What a function of `confined` yields, given time for `size` bytes and extra `memory`."""
        process = self._process = self._process or _started()
        requests, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        seconds = _SECONDS + size / _BYTES_PER_SECOND
        timer = threading.Timer(_PATIENCE * seconds, process.kill)
        timer.daemon, kind = True, None
        timer.start()
        try:
            pickle.dump((sys.path, job, arguments, _MEMORY + memory, seconds), requests)
            requests.flush()
            while True:
                kind, answer = pickle.load(answers)
                if kind == confined.DONE:
                    return
                if kind == confined.FAILED:
                    raise JobError(answer)
                yield answer
        except (OSError, EOFError, pickle.UnpicklingError):
            raise _cause_of_death(process, timer) from None
        finally:
            timer.cancel()
            if kind != confined.DONE:
                self.close()

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError), process:  # closes its pipes, and waits for it
                pass


def _started() -> subprocess.Popen[bytes]:
    # Without the packages' start-up hooks, Python starts in a hundredth of a second.
    command = [sys.executable, "-P", "-S", confined.__file__]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)


def _cause_of_death(process: subprocess.Popen[bytes], timer: threading.Timer) -> Exception:
    last_words = cast(IO[bytes], process.stderr).read()
    if process.wait() == confined.OUT_OF_TIME or timer.finished.is_set():
        return ExhaustedError("time")
    if process.returncode == confined.OUT_OF_MEMORY or b"alloc" in last_words:
        return ExhaustedError("memory")
    return JobError("its reader stopped")
