"""Ports on loopback that nothing else will take, however late a server comes to listen on them."""

import socket
from collections.abc import Iterator
from contextlib import suppress

# Below the ports that systems give to clients, and to servers that ask for port 0.
_FIRST, _END = 11_000, 16_000
_BLOCK = 50


def _claimed() -> Iterator[int]:
    """Blocks of ports. A process holds one by the UDP port of its first number, until it ends."""
    for first in range(_FIRST, _END, _BLOCK):
        with socket.socket(type=socket.SOCK_DGRAM) as claim:
            try:
                claim.bind(("127.0.0.1", first))
            except OSError:
                continue
            claim.detach()
        yield from range(first, first + _BLOCK)


_PORTS = _claimed()


def free_port() -> int:
    """One that has no listener, and that no other call gets, in this process or one beside it."""
    for port in _PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise RuntimeError(f"Every port from {_FIRST} to {_END - 1} is taken.")
