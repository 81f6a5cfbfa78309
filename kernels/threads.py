"""How many threads BLAS gets, and work that is spread over them instead."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from sgdlm.kernels.layout import Block, BlockLayout

# Below this, threads cost more than they give: NumPy's and SciPy's pools spin against each other.
_SERIES_FOR_THREADS = 1500
# Up to this, BLAS starts none by itself, and saying so would take a tenth of the day.
_UNTHREADED = 32
_QUICK_SWITCH = 8e-4  # seconds


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _most_threads() -> int:
    return max((pool.num_threads for pool in _pools().lib_controllers), default=1)


def switch_threads_quickly() -> None:
    """For a process of our own. A thread that ends a kernel otherwise waits 5 ms to go on."""
    sys.setswitchinterval(_QUICK_SWITCH / 2)


def can_overlap() -> bool:
    """Whether two threads gain: they switch quickly, and have no limit of BLAS's to dispute."""
    quick = sys.getswitchinterval() < _QUICK_SWITCH
    return quick and (os.cpu_count() or 1) > 1 and _most_threads() == 1


def blas_threads_for(series: int) -> AbstractContextManager[Any]:
    context: AbstractContextManager[Any] = nullcontext()
    limited = _UNTHREADED < series < _SERIES_FOR_THREADS and _most_threads() > 1
    return _pools().limit(limits=1) if limited else context


def threads_pay_for(series: int) -> bool:
    """Whether LAPACK, on BLAS's threads, is quicker with one matrix than a kernel on one core."""
    return series >= _SERIES_FOR_THREADS and _most_threads() > 2


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "sgdlm-blocks")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def each_block(layout: BlockLayout, work: Callable[[Block], Any]) -> None:
    """A block is too small to share, so each takes one of BLAS's threads."""
    blocks = layout.blocks
    if len(blocks) == 1:
        work(blocks[0])
        return
    waiting = iter(blocks)

    def drain() -> None:
        for block in waiting:
            work(block)

    others = _most_threads() - 1
    if not others:
        drain()
        return
    with _pools().limit(limits=1):
        runs = [_helpers(others).submit(drain) for _ in blocks[1 : others + 1]]
        try:
            drain()
        finally:
            wait(runs)
    for run in runs:
        run.result()
