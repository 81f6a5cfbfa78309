"""The service as real processes on loopback, for tests and benchmarks."""

import os
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self, TypeVar

import httpx
import psycopg
import redis

from sgdlm.service.config import Config
from tests.support.ports import free_port

Value = TypeVar("Value")

POSTGRES_URL = os.environ.get("SGDLM_TEST_POSTGRES", "postgresql://postgres@127.0.0.1:5432")
REDIS_URL = os.environ.get("SGDLM_TEST_REDIS", "redis://127.0.0.1:6379")


def eventually(check: Callable[[], Value | None], seconds: float = 120) -> Value:
    """The first truthy result of `check`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still not true after {seconds} s: {check}")
        time.sleep(0.05)
    return result


def missing_servers() -> str | None:
    """Why PostgreSQL and Redis cannot be used, or None if they can."""
    try:
        psycopg.connect(f"{POSTGRES_URL}/postgres", connect_timeout=3).close()
        with redis.Redis.from_url(REDIS_URL, retry=None) as client:
            client.ping()
    except (psycopg.Error, redis.RedisError) as error:
        return f"needs PostgreSQL and Redis (SGDLM_TEST_POSTGRES, SGDLM_TEST_REDIS): {error}"
    return None


@contextmanager
def scratch_database(options: str = "") -> Iterator[str]:
    """The URL of a new PostgreSQL database, which is dropped afterwards with its Redis keys."""
    name = f"sgdlm_test_{uuid.uuid4().hex[:12]}"
    with psycopg.connect(f"{POSTGRES_URL}/postgres", autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield f"{POSTGRES_URL}/{name}"
        finally:
            _forget_redis_keys(f"{POSTGRES_URL}/{name}")
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def _forget_redis_keys(database_url: str) -> None:
    query = "SELECT name FROM models UNION SELECT name FROM deleted_models"
    with (
        suppress(psycopg.errors.UndefinedTable),
        psycopg.connect(database_url, client_encoding="utf8") as connection,
        redis.Redis.from_url(REDIS_URL) as client,
    ):
        for (model,) in connection.execute(query):
            for key in client.scan_iter(f"sgdlm:{model}:*", 1000):
                client.delete(key)


class Stack:
    """Starts `sgdlm` commands with one set of settings, and ends those it started."""

    def __init__(self, home: Path, **settings: object) -> None:
        """`settings` are those of `Config`, such as `database_url`."""
        home.mkdir(parents=True, exist_ok=True)
        self.home, self.port = home, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=180, trust_env=False)
        self.processes: list[subprocess.Popen[bytes]] = []
        chosen = {"home": home, "device": "cpu", "database_url": None, "redis_url": None} | settings
        self.config = Config.model_validate(chosen)
        self.environment = {
            **{key: value for key, value in os.environ.items() if not key.startswith("SGDLM_")},
            **{f"SGDLM_{key.upper()}": str(value) for key, value in chosen.items() if value},
        }

    def start(self, *arguments: str) -> subprocess.Popen[bytes]:
        with (self.home / "log.txt").open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "sgdlm", *arguments],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        return process

    def run(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, "-m", "sgdlm", *map(str, arguments)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True)

    def serve(self, *, worker: bool = True, port: int | None = None) -> subprocess.Popen[bytes]:
        """Start the API, and return once it answers."""
        port = port or self.port
        process = self.start("serve", "--port", str(port), *([] if worker else ["--no-worker"]))

        def answers() -> bool:
            if process.poll() is not None:
                raise RuntimeError(f"The service did not start:\n{self.log()}")
            with suppress(httpx.TransportError):
                return self.http.get(f"http://127.0.0.1:{port}/healthz").is_success
            return False

        eventually(answers)
        return process

    def log(self) -> str:
        return (self.home / "log.txt").read_text()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()
        for process in self.processes:
            process.terminate()
            process.send_signal(signal.SIGCONT)
        for process in self.processes:
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


@contextmanager
def stack_on(backend: str, home: Path, **settings: object) -> Iterator[Stack]:
    """A stack on "sqlite", or on "postgresql" with Redis. Nothing is started yet."""
    if backend == "sqlite":
        with Stack(home, **settings) as stack:
            yield stack
        return
    with (
        scratch_database() as url,
        Stack(home, database_url=url, redis_url=REDIS_URL, **settings) as stack,
    ):
        yield stack
