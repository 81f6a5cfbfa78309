"""`sgdlm serve` and `sgdlm worker`: run the service."""

import threading
from typing import Annotated

import typer

from sgdlm.cli.commands import command
from sgdlm.service.loading import lasting_imports

app = typer.Typer()


@command(
    app,
    "sgdlm serve --port 8000",
    "SGDLM_DATABASE_URL=postgresql://localhost/sgdlm SGDLM_REDIS_URL=redis://localhost sgdlm serve",
)
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Leave the models to `sgdlm worker`.")
    ] = False,
) -> None:
    """Run the HTTP API and the dashboard, with a worker beside them.

    With no settings, all is kept in one SQLite file in SGDLM_HOME (~/.sgdlm).
    """
    with lasting_imports():
        from sgdlm.service import logs
        from sgdlm.service.config import read_config
        from sgdlm.service.serve import serve as run

    config = read_config()
    logs.configure(config)
    run(config, host, port, with_worker=not no_worker)


@command(app, "SGDLM_DATABASE_URL=postgresql://localhost/sgdlm sgdlm worker")
def worker() -> None:
    """Run a worker, which processes closes and relays events to Redis.

    Any number can share one database. SGDLM_DEVICE is auto, cpu or cuda.
    """
    with lasting_imports():
        from sgdlm.service import logs
        from sgdlm.service.config import read_config
        from sgdlm.service.worker.process import work

    config = read_config()
    logs.configure(config)
    work(config, threading.Event())
