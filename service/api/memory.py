"""Handing freed memory back to the system."""

import ctypes
import sys
import traceback

import pyarrow as pa


def forget_frames(error: BaseException | None) -> None:
    """A refusal would otherwise keep all that was read before it."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def release() -> None:
    """Reading a price file takes some twenty times its size, which allocators would keep."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
