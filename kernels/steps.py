"""Steps that have one source: compiled in place on the CPU, and run by CuPy on a GPU."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused, interpreted

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def device_step(
    like: Callable[..., Any],
) -> Callable[[Callable[Arguments, Result]], Callable[Concatenate[Backend, Arguments], Result]]:
    """The function gains a first argument, the back end. It takes and returns the host's arrays.

    It may not branch on their entries, or make arrays from nothing. `like` is as for `interpreted`.
    """

    def decorated(step: Callable[Arguments, Result]) -> Any:
        compiled: Any = fused(step)

        @interpreted(lambda _, *values: like(*values))
        def away(backend: Backend, *values: Any) -> Any:
            return backend.apply(compiled, *values)

        def run(backend: Backend, *values: Any) -> Any:
            return compiled(*values) if backend.is_host else away(backend, *values)

        return run

    return decorated
