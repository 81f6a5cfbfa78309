"""Handing freed memory back to the system."""

import ctypes
import sys

import pyarrow as pa


def release() -> None:
    """Reading a price file takes some twenty times its size, which allocators would keep."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
