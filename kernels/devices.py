"""Opening the GPU, and checking its kernels. `sgdlm.model.devices` goes on to whole days."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NamedTuple

from sgdlm.errors import DeviceError
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.check import DeviceCheck, compare_at_every_size
from sgdlm.kernels.cuda.backend import Cuda
from sgdlm.kernels.cuda.card import Card, find_card


class Examination(NamedTuple):
    card: Card | None  # if one was found
    findings: list[DeviceCheck]
    backend: Backend | None  # if it passed
    problem: str | None  # and why not, otherwise

    def after(self, check: Callable[[Backend], list[DeviceCheck]]) -> "Examination":
        """With one more check, if it has passed so far."""
        if self.card is None or self.backend is None:
            return self
        try:
            findings = [*self.findings, *check(self.backend)]
        except Exception as error:
            return self._replace(backend=None, problem=_explain(error))
        if wrong := ", ".join(dict.fromkeys(each.name for each in findings if not each.agrees)):
            problem = f"The {self.card.name} disagrees with the CPU in {wrong}."
            return Examination(self.card, findings, None, problem)
        return self._replace(findings=findings)


def backend_of(device: str) -> Backend:
    """That of a model that is on this device already."""
    backend = cpu if device == "cpu" else examine_kernels().backend
    if backend is None:
        raise DeviceError(f"The device 'cuda' cannot be used. {examine_kernels().problem}")
    return backend


@cache
def examine_kernels() -> Examination:
    card = None
    try:
        # Importing CuPy takes a while, so look for the card first.
        backend = _open(card := find_card())
    except Exception as error:  # A broken installation can raise anything.
        return Examination(card, [], None, _explain(error))
    return Examination(card, [], backend, None).after(compare_at_every_size)


def _open(card: Card) -> Backend:
    try:
        cupy = import_module("cupy")
    except ModuleNotFoundError as error:
        if error.name == "cupy":
            card.check(None)
        raise
    except PermissionError as error:
        raise DeviceError(
            f"CuPy may not use {error.filename}. Set CUPY_CACHE_DIR to a folder that it may write."
        ) from None
    if built_for := cupy.cuda.driver.get_build_version():  # Some builds do not say.
        card.check(built_for // 1000)
    return Cuda(cupy)


def _explain(error: Exception) -> str:
    cause = error.__cause__ or error
    if isinstance(cause, DeviceError):
        return str(cause)
    text = " ".join(str(cause).split()).rstrip(".")
    return f"CUDA did not start ({type(cause).__name__}: {text})."
