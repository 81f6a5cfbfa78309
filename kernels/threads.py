"""How many threads BLAS gets, and work that is spread over them instead."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

# Below this, threads cost more than they give: NumPy's and SciPy's pools spin against each other.
_SERIES_FOR_THREADS = 1500


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


def blas_threads_for(series: int) -> AbstractContextManager[Any]:
    context: AbstractContextManager[Any] = nullcontext()
    return _pools().limit(limits=1) if series < _SERIES_FOR_THREADS else context


def on_device(device: str, work: Callable[..., Result], *columns: Sequence[Any]) -> list[Result]:
    """`map` over blocks. Each is too small to share, so the CPU gives them BLAS's threads."""
    spread = device == "cpu" and len(columns[0]) > 1
    most = max((pool["num_threads"] for pool in _pools().info()), default=1) if spread else 1
    if most == 1:
        return list(map(work, *columns))
    with _pools().limit(limits=1), ThreadPoolExecutor(most) as threads:
        return list(threads.map(work, *columns))
