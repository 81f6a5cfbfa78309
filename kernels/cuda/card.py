"""Asking NVIDIA's driver about the card, which needs no CuPy, and so can say which to install."""

import ctypes
import sys
from typing import NamedTuple

from sgdlm.errors import DeviceError

_MAJOR, _MINOR = 75, 76  # the attributes that hold a card's compute capability
_OLDEST_IN_CUDA_13 = 7, 5  # Turing. It dropped Volta (V100), Pascal (P100) and Maxwell.
_OLDEST_IN_CUDA_12 = 5, 0
_NO_DEVICE = 100


class Card(NamedTuple):
    name: str
    capability: tuple[int, int]
    driver: int  # the newest major version of CUDA that the driver runs

    @property
    def versions(self) -> list[int]:
        """The major versions of CUDA that run on it, the best first."""
        oldest = {13: _OLDEST_IN_CUDA_13, 12: _OLDEST_IN_CUDA_12}
        return [each for each in oldest if self.capability >= oldest[each] and self.driver >= each]

    @property
    def extra(self) -> str | None:
        """The extra of sgdlm that suits it."""
        return f"cuda{self.versions[0]}" if self.versions else None

    def check(self, installed: int | None) -> None:
        """Refuse a CuPy that was built for this major version of CUDA, or None for no CuPy."""
        if installed in self.versions:
            return
        if self.capability < _OLDEST_IN_CUDA_12:
            raise DeviceError(f"The {self.name} is too old for CUDA 12.")
        if not self.versions:
            raise DeviceError(f"The NVIDIA driver is for CUDA {self.driver}. Install one for 12.")
        remedy = f"install sgdlm with its extra {self.extra}."
        if installed is None:
            raise DeviceError(f"CuPy is not installed: for the {self.name}, {remedy}")
        what = "this NVIDIA driver" if installed > self.driver else f"the {self.name}"
        raise DeviceError(
            f"CuPy was built for CUDA {installed}, which does not support {what}. "
            f"Uninstall cupy-cuda{installed}x, and {remedy}"
        )


def find_card() -> Card:
    """The first of those that CUDA_VISIBLE_DEVICES leaves."""
    driver = _load_driver()

    def call(function: str, *arguments: object) -> None:
        if (status := getattr(driver, function)(*arguments)) == _NO_DEVICE:
            raise DeviceError("The NVIDIA driver finds no GPU.")
        if status:
            raise DeviceError(f"The NVIDIA driver failed in {function}, with the error {status}.")

    def number(function: str, *arguments: int) -> int:
        call(function, ctypes.byref(answer := ctypes.c_int()), *arguments)
        return answer.value

    call("cuInit", 0)
    device, name = number("cuDeviceGet", 0), ctypes.create_string_buffer(256)
    call("cuDeviceGetName", name, len(name), device)
    major, minor = (number("cuDeviceGetAttribute", each, device) for each in (_MAJOR, _MINOR))
    return Card(name.value.decode(), (major, minor), number("cuDriverGetVersion") // 1000)


def _load_driver() -> ctypes.CDLL:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise DeviceError("No NVIDIA driver was found.") from None
