"""A test that reaches another's server fails by chance, or passes for the wrong reason."""

import socket
import subprocess
import sys

from tests.support import ports
from tests.support.checkout import ROOT

# With ports drawn at random by the system, two lists this long share about twenty.
MANY = 400


def test_two_processes_never_get_the_same_port():
    program = (
        "from tests.support.ports import free_port\n"
        f"print(*(free_port() for _ in range({MANY})), flush=True)\n"
        "input()"
    )
    command = [sys.executable, "-c", program]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
    with subprocess.Popen(command, **pipes) as one, subprocess.Popen(command, **pipes) as other:
        given = one.stdout.readline().split() + other.stdout.readline().split()
        one.communicate("\n")
        other.communicate("\n")
    assert len(set(given)) == 2 * MANY


def test_a_port_with_a_listener_is_passed_over(monkeypatch):
    taken, spare = ports.free_port(), ports.free_port()
    monkeypatch.setattr(ports, "_PORTS", iter([taken, spare]))
    with socket.create_server(("127.0.0.1", taken)):
        assert ports.free_port() == spare
