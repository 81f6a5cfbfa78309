"""Choosing the device."""

from sgdlm.errors import DeviceError
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend


def backend_for(device: str) -> Backend:
    if device not in ("auto", "cpu"):
        raise DeviceError(f"The device {device!r} is not available. Use 'cpu'.")
    return cpu
