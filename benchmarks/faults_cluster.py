"""Two APIs and two workers on servers of their own, and the harm that the fault run does them."""

import random
import signal
import time
from collections.abc import Callable
from typing import Any, Literal

import psycopg

from tests.support.ports import free_port
from tests.support.receivers import Receiver
from tests.support.servers import Postgres, Redis, read_only
from tests.support.stack import Stack, eventually


class Cluster:
    def __init__(
        self, stack: Stack, postgres: Postgres, bus: Redis, receiver: Receiver, seed: int
    ) -> None:
        self._stack, self._postgres, self._bus = stack, postgres, bus
        self._receiver, self._moody_until = receiver, 0.0
        self.evicted_keys = 0
        self._random = random.Random(seed)
        self._workers = [stack.start("worker") for _ in range(2)]
        self.ports = [stack.port, free_port()]
        self._apis = [stack.serve(worker=False, port=port) for port in self.ports]
        self._await_workers(2)
        self.faults: list[Callable[[], None]] = [
            self.kill_worker,
            self.freeze_worker,
            self.restart_api,
            self.restart_postgresql,
            self.restart_redis,
            self.flush_redis,
            self.make_postgresql_read_only,
            self.evict_from_redis,
            self.hang_receiver,
            self.fail_receiver,
        ]

    def kill_worker(self) -> None:
        victim, started = self._busy_worker(), self._stack.log().count("is ready")
        self._workers[victim].kill()
        self._workers[victim].wait()
        self._workers[victim] = self._stack.start("worker")
        self._await_workers(started + 1)

    def freeze_worker(self) -> None:
        worker = self._workers[self._busy_worker()]
        worker.send_signal(signal.SIGSTOP)
        time.sleep(self._stack.config.lease_seconds * self._random.uniform(1.2, 2))
        worker.send_signal(signal.SIGCONT)

    def restart_api(self) -> None:
        victim = self._random.randrange(len(self._apis))
        self._apis[victim].send_signal(self._random.choice([signal.SIGKILL, signal.SIGTERM]))
        self._apis[victim].wait()
        self._apis[victim] = self._stack.serve(worker=False, port=self.ports[victim])

    def restart_postgresql(self) -> None:
        self._postgres.stop(self._random.choice([signal.SIGINT, signal.SIGQUIT]))
        time.sleep(self._random.uniform(0, 1))
        self._postgres.start()

    def restart_redis(self) -> None:
        self._bus.stop(signal.SIGKILL)
        time.sleep(self._random.uniform(0, 1))
        self._bus.start()

    def flush_redis(self) -> None:
        self._bus.client.flushall()

    def make_postgresql_read_only(self) -> None:
        with read_only(self._postgres.url):
            time.sleep(self._stack.config.lease_seconds * self._random.uniform(0.2, 2))

    def evict_from_redis(self) -> None:
        """Take away memory until Redis itself has dropped some keys."""
        client: Any = self._bus.client
        before, keys = client.info("stats")["evicted_keys"], client.keys()
        held = sum(client.memory_usage(key) or 0 for key in keys)
        room = client.info("memory")["used_memory"] - held * self._random.uniform(0.1, 0.9)
        client.config_set("maxmemory-policy", "allkeys-random")
        client.config_set("maxmemory", max(int(room), 1))
        time.sleep(self._random.uniform(0.1, 0.5))
        client.config_set("maxmemory", 0)
        self.evicted_keys += client.info("stats")["evicted_keys"] - before

    def hang_receiver(self) -> None:
        self._upset_receiver("hangs")

    def fail_receiver(self) -> None:
        self._upset_receiver("fails")

    def soothe_receiver(self, *, at_once: bool = False) -> None:
        if at_once or time.monotonic() > self._moody_until:
            self._receiver.mood = "takes"

    def _upset_receiver(self, mood: Literal["hangs", "fails"]) -> None:
        """It stays so for some seconds, through the faults that follow."""
        self._receiver.mood = mood
        self._moody_until = time.monotonic() + self._random.uniform(1, 4)
        time.sleep(0.7)

    def all_running(self) -> bool:
        """Whether every process that was left alone has lived through the faults."""
        return all(process.poll() is None for process in (*self._apis, *self._workers))

    def _busy_worker(self) -> int:
        """The worker that holds a lease, if one does within a moment: faults should hit work."""
        deadline = time.monotonic() + 0.3
        with psycopg.connect(self._postgres.url, autocommit=True) as connection:
            while time.monotonic() < deadline:
                for (holder,) in connection.execute("SELECT worker_id FROM models WHERE leased"):
                    for place, worker in enumerate(self._workers):
                        if holder.startswith(f"{worker.pid}-"):
                            return place
                time.sleep(0.002)
        return self._random.randrange(len(self._workers))

    def _await_workers(self, count: int) -> None:
        eventually(lambda: self._stack.log().count("is ready") >= count)
