"""A PostgreSQL and a Redis of one's own, on loopback, that may be stopped and killed."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psycopg
import redis

from tests.support.ports import free_port
from tests.support.stack import eventually


def _postgres_program(name: str) -> str | None:
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return shutil.which(name) or (str(debian[-1]) if debian else None)


def missing_programs() -> str | None:
    """Why no servers can be started, or None if they can."""
    if _postgres_program("initdb") and shutil.which("redis-server"):
        return None
    return "needs the programs initdb, postgres and redis-server"


class Server:
    url: str
    _command: list[str]
    _options: dict[str, Any]

    def start(self) -> None:
        self._process = subprocess.Popen(self._command, **self._options)
        eventually(self._answers, 60)

    def stop(self, how: signal.Signals) -> None:
        self._process.send_signal(how)
        self._process.wait()

    def _answers(self) -> bool:
        raise NotImplementedError


class Postgres(Server):
    """SIGINT stops it in good order, and SIGQUIT as in a crash."""

    def __init__(self, folder: Path) -> None:
        port = free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{port}/postgres"
        self._options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL does not run as root.
            self._options["user"] = "nobody"
            shutil.chown(folder, "nobody")
        creation = ["-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([str(_postgres_program("initdb")), *creation], check=True, **self._options)
        listening = ["-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        self._command = [str(_postgres_program("postgres")), *listening]

    def _answers(self) -> bool:
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False


class Redis(Server):
    """It keeps nothing on disk, so a restart empties it."""

    def __init__(self, folder: Path, *options: str) -> None:
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}"
        self.client = redis.Redis.from_url(self.url, decode_responses=True)
        self._options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        self._command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        self._command += options

    def _answers(self) -> bool:
        with suppress(redis.ConnectionError):
            return bool(self.client.ping())
        return False


@contextmanager
def own_redis(folder: Path, *options: str) -> Iterator[Redis]:
    bus = Redis(folder, *options)
    bus.start()
    try:
        yield bus
    finally:
        bus.client.close()
        bus.stop(signal.SIGKILL)


@contextmanager
def own_servers() -> Iterator[tuple[Postgres, Redis]]:
    with tempfile.TemporaryDirectory() as folder:
        postgres = Postgres(Path(folder))
        postgres.start()
        try:
            with own_redis(Path(folder)) as bus:
                yield postgres, bus
        finally:
            postgres.stop(signal.SIGQUIT)


@contextmanager
def read_only(url: str) -> Iterator[None]:
    """A spell as a provider imposes it. Sessions that begin during it stay read-only after it."""
    with psycopg.connect(url, autocommit=True) as admin:
        database = admin.info.dbname
        admin.execute(f"ALTER DATABASE {database} SET default_transaction_read_only = on")
        admin.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        try:
            yield
        finally:
            admin.execute(f"ALTER DATABASE {database} RESET default_transaction_read_only")
