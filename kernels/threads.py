"""How many threads BLAS gets."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# Below this, threads cost more than they give: NumPy's and SciPy's pools spin against each other.
_SERIES_FOR_THREADS = 1500


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


def blas_threads_for(series: int) -> AbstractContextManager[Any]:
    context: AbstractContextManager[Any] = nullcontext()
    return _pools().limit(limits=1) if series < _SERIES_FOR_THREADS else context
