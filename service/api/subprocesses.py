"""Library calls that would hold the interpreter's lock, and so the event loop, for seconds."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")

_PROGRAM = "import pickle, sys; pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)"


def in_subprocess(call: Callable[[], Value]) -> Value:
    """It must be one that can be pickled. The process imports only what that needs."""
    command = [sys.executable, "-P", "-c", _PROGRAM]
    done = subprocess.run(command, input=pickle.dumps(call), stdout=subprocess.PIPE, check=True)
    value: Value = pickle.loads(done.stdout)
    return value
