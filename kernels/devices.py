"""Choosing the device. A GPU is used only after its results have matched the CPU's."""

import ctypes
import logging
import sys
from functools import cache
from importlib import import_module
from typing import NamedTuple

from sgdlm.errors import DeviceError, InputError
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.check import Finding, compare
from sgdlm.kernels.cuda.backend import Cuda

log = logging.getLogger(__name__)


class Examination(NamedTuple):
    gpu: str | None  # its name, if one was found
    findings: list[Finding]
    backend: Backend | None  # if it passed
    problem: str | None  # and why not, otherwise


def backend_for(device: str) -> Backend:
    if device == "cpu":
        return cpu
    if device == "auto":
        return _automatic()
    if device != "cuda":
        raise InputError(f"There is no device {device!r}. Choose auto, cpu or cuda.")
    examination = examine_gpu()
    if examination.backend is None:
        raise DeviceError(
            f"The device 'cuda' cannot be used. {examination.problem} "
            "Choose the device 'cpu' or 'auto' to go without it."
        )
    return examination.backend


@cache
def _automatic() -> Backend:
    gpu, _, backend, problem = examine_gpu()
    if backend is None:
        log.log(logging.WARNING if gpu else logging.INFO, "Using the CPU. %s", problem)
        return cpu
    log.info("Using the %s, whose results matched the CPU's.", gpu)
    return backend


@cache
def examine_gpu() -> Examination:
    """The start-up check, made once in a process."""
    gpu = None
    try:
        # Importing CuPy takes a while, so look for the driver first.
        _load_driver()
        cupy, cupyx = import_module("cupy"), import_module("cupyx")
        gpu = cupy.cuda.runtime.getDeviceProperties(0)["name"].decode()
        backend = Cuda(cupy, cupyx)
        findings = compare(backend)
    except Exception as error:  # A broken installation can raise anything.
        return Examination(gpu, [], None, _explain(error))
    if wrong := ", ".join(finding.kernel for finding in findings if not finding.agrees):
        return Examination(gpu, findings, None, f"The {gpu} disagrees with the CPU in {wrong}.")
    return Examination(gpu, findings, backend, None)


def _load_driver() -> None:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise DeviceError("No NVIDIA driver was found.") from None


def _explain(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
        return "CuPy is not installed: install sgdlm with its extra cuda12 or cuda13."
    cause = error.__cause__ or error
    if isinstance(cause, DeviceError):
        return str(cause)
    text = " ".join(str(cause).split()).rstrip(".")
    return f"CUDA did not start ({type(cause).__name__}: {text})."
