"""Choosing the device. A GPU is used only after its results have matched the CPU's."""

import logging
from functools import cache

from sgdlm.errors import DeviceError, InputError
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.devices import Examination, examine_kernels
from sgdlm.model.device_check import check_every_kind

log = logging.getLogger(__name__)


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
    card, _, backend, problem = examine_gpu()
    if card is None or backend is None:
        log.log(logging.WARNING if card else logging.INFO, "Using the CPU. %s", problem)
        return cpu
    log.info("Using the %s, whose results matched the CPU's.", card.name)
    return backend


@cache
def examine_gpu() -> Examination:
    """The start-up check, made once in a process: each kernel, and then whole days."""
    return examine_kernels().after(check_every_kind)
