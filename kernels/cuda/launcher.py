"""Launching kernels with arguments of exactly the types and layout that they declare."""

from typing import Any

from sgdlm.kernels.cuda.source import OPTIONS, THREADS, Parameter, declarations, source

_THREADS_A_SERIES = 64


class Launcher:
    def __init__(self, cupy: Any) -> None:
        code = source()
        module = cupy.RawModule(code=code, options=OPTIONS)
        self._cupy, self._parameters = cupy, declarations(code)
        self._kernels = {name: module.get_function(name) for name in self._parameters}

    def blocks(self, name: str, series: int, *arguments: Any) -> None:
        """Run a kernel that gives each series a block."""
        self._launch(name, series, _THREADS_A_SERIES, arguments)

    def squares(self, name: str, count: int, *arguments: Any) -> None:
        """Run a kernel that gives each square of a packed matrix a block."""
        self._launch(name, count, THREADS, arguments)

    def threads(self, name: str, items: int, *arguments: Any) -> None:
        """Run a kernel that gives each item a thread."""
        self._launch(name, max(-(-items // THREADS), 1), THREADS, arguments)

    def _launch(self, name: str, blocks: int, threads: int, arguments: tuple[Any, ...]) -> None:
        pairs = zip(self._parameters[name], arguments, strict=True)
        self._kernels[name]((blocks,), (threads,), tuple(self._fit(*pair) for pair in pairs))

    def _fit(self, parameter: Parameter, value: Any) -> Any:
        if not parameter.is_array:
            return parameter.dtype.type(value)
        if not isinstance(value, self._cupy.ndarray) or value.dtype != parameter.dtype:
            raise TypeError(f"{parameter.name} must be a device array of {parameter.dtype}.")
        if value.flags.c_contiguous:
            return value
        if not parameter.is_const:
            raise TypeError(f"{parameter.name} is written in place, so it must be contiguous.")
        return self._cupy.ascontiguousarray(value)
