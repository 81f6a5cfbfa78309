"""Running the API, with a worker process beside it."""

import logging
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import cache

import uvicorn
from fastapi.responses import JSONResponse
from starlette.types import Receive, Scope, Send
from threadpoolctl import threadpool_limits

from sgdlm.errors import InputError
from sgdlm.model.devices import backend_for
from sgdlm.service import background, startup
from sgdlm.service.access import limits, loopback
from sgdlm.service.api.app import create_app
from sgdlm.service.api.context import Service
from sgdlm.service.config import Config
from sgdlm.service.problems import problem
from sgdlm.service.store.migrate import migrate

log = logging.getLogger(__name__)

_GRACE_SECONDS = 20


def serve(config: Config, host: str, port: int, *, with_worker: bool = True) -> None:
    """Migrate, then answer requests until SIGTERM or SIGINT."""
    if with_worker and config.device == "cuda":
        # A wrong setting should stop the command, not a worker that is then started for ever.
        backend_for(config.device)
    with closing(Service(config)) as service:
        if service.bus:
            service.bus.refuse_cluster()
        listen = cache(lambda: _listen(host, port))
        if not _open_database(service, listen):
            return
        loopback.check_address(host, service.keyring)
        limits.allow_many_sockets()
        listener = listen()
        server = _Server(service, host)
        # Uvicorn raises the signal again once it has finished, and this makes that a clean end.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, server.handle_exit)
        threadpool_limits(1, user_api="blas")
        with _worker_beside() if with_worker else nullcontext():
            address = f"[{host}]" if ":" in host else host
            port = listener.getsockname()[1]
            log.info("Serving http://%s:%d from %s", address, port, service.database.address)
            server.run([listener])


def _open_database(service: Service, listen: Callable[[], socket.socket]) -> bool:
    """Wait for it if need be. Returns False if a signal came first."""

    def open_it() -> None:
        migrate(service.database)
        service.keyring.refresh()

    stop = threading.Event()
    startup.stop_on_signals(stop)
    with ExitStack() as waiting:
        return startup.outwait(
            service.database, open_it, stop, lambda: waiting.enter_context(_stand_in(listen()))
        )


@contextmanager
def _stand_in(listener: socket.socket) -> Iterator[None]:
    """Tell probes that the process is alive, and callers to come back. It has no data to give."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        detail = "The service is waiting for its database. Try again shortly."
        alive, busy = JSONResponse({"status": "ok"}), problem(503, detail, {"Retry-After": "2"})
        response = alive if scope["path"] == "/healthz" else busy
        response.headers["Connection"] = "close"
        await response(scope, receive, send)

    server = uvicorn.Server(
        uvicorn.Config(answer, log_config=None, access_log=False, lifespan="off", ws="none")
    )
    thread = background.start(
        "stand-in", lambda: server.run([listener.dup()]), lambda: server.should_exit
    )
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


class _Server(uvicorn.Server):
    def __init__(self, service: Service, host: str) -> None:
        self._service = service
        app = create_app(service, host)
        super().__init__(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                timeout_keep_alive=service.config.keep_alive_seconds,
                timeout_graceful_shutdown=_GRACE_SECONDS,
            )
        )

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Streams and waits never end by themselves, and Uvicorn would wait for them.
        self._service.pulse.stop()
        await super().shutdown(sockets)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _worker_beside() -> Iterator[None]:
    """Keep one worker process running. It stops when its standard input closes."""
    leaving = threading.Event()

    def supervise() -> None:
        command = [sys.executable, "-P", "-m", "sgdlm.service.worker"]
        while not leaving.is_set():
            with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as worker:
                while worker.poll() is None and not leaving.wait(0.2):
                    pass
                if leaving.is_set():
                    try:
                        worker.communicate(timeout=_GRACE_SECONDS)
                    except subprocess.TimeoutExpired:
                        worker.kill()
                    return
            log.warning("The worker ended with status %d. Starting another.", worker.returncode)
            leaving.wait(1)

    supervisor = background.start("worker's supervisor", supervise, leaving.is_set)
    try:
        yield
    finally:
        leaving.set()
        supervisor.join()
