"""The calls of NVIDIA's driver that describe a card."""

from dataclasses import dataclass


@dataclass
class HostDriver:
    name: bytes = b"Host GPU"
    capability: tuple[int, int] = 8, 0
    version: int = 13_000
    status: int = 0

    def cuInit(self, flags):
        return self.status

    def cuDeviceGet(self, device, ordinal):
        return _answer(device, ordinal)

    def cuDeviceGetName(self, name, length, device):
        name.value = self.name
        return 0

    def cuDeviceGetAttribute(self, value, attribute, device):
        return _answer(value, dict(zip((75, 76), self.capability, strict=True))[attribute])

    def cuDriverGetVersion(self, version):
        return _answer(version, self.version)


def _answer(reference, value):
    reference._obj.value = value
    return 0
