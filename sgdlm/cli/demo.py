"""`sgdlm demo`: the service, loaded with real closes."""

import importlib.util
import os
import signal
import socket
import threading
from typing import Annotated

import typer

from sgdlm.cli.commands import command
from sgdlm.errors import InputError

app = typer.Typer()

_HOST = "127.0.0.1"


@command(app, "sgdlm demo --port 8000")
def demo(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
) -> None:
    """Run the service with real closes of 20 stocks and the S&P 500.

    It loads a model called demo, posts its last weeks day by day, prints the results, and keeps
    serving until Ctrl-C. A second run finds the model as the first one left it.
    """
    if importlib.util.find_spec("skfolio") is None:
        raise InputError(
            "The demo's prices come with the skfolio package. "
            'Install it with `pip install ".[demo]"` in the clone, or `pip install skfolio`.'
        )
    port = _free(port)

    from sgdlm.cli.tour import tour
    from sgdlm.service import logs
    from sgdlm.service.config import read_config
    from sgdlm.service.serve import serve

    # Routine log lines, the worker's too, would break into the tour.
    os.environ.setdefault("SGDLM_LOG_LEVEL", "warning")
    config = read_config()
    logs.configure(config)
    failures: list[Exception] = []

    def guide() -> None:
        try:
            tour(f"http://{_HOST}:{port}")
        except Exception as error:
            failures.append(error)
            os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=guide, daemon=True).start()
    serve(config, _HOST, port)
    if failures:
        raise failures[0]


def _free(port: int) -> int:
    """Checked first, lest the tour post its closes to whatever is listening there."""
    try:
        with socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). If the demo is running "
            f"already, open http://{_HOST}:{port}/. If not, choose another with --port."
        ) from None
