"""A worker's life as a process: start-up, heartbeat, relay, alerts, and a clean end."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial

from sgdlm.kernels.threads import switch_threads_quickly
from sgdlm.model.devices import backend_for
from sgdlm.service import background, startup
from sgdlm.service.alerts import review
from sgdlm.service.alerts.delivery import Dispatcher
from sgdlm.service.bus import connect
from sgdlm.service.config import Config
from sgdlm.service.errors import MissingError, OutageError
from sgdlm.service.relay import Relay
from sgdlm.service.store import leases, models, pruning
from sgdlm.service.store.migrate import migrate
from sgdlm.service.worker.loop import Worker

log = logging.getLogger(__name__)

_CLOCK_SECONDS = 1


def work(config: Config, stop: threading.Event) -> None:
    """Run until SIGTERM, SIGINT or `stop`, then finish the batch in hand and return."""
    startup.stop_on_signals(stop)
    switch_threads_quickly()
    if bus := connect(config):
        bus.refuse_cluster()
    worker, finished = Worker(config, backend_for(config.device).name), threading.Event()
    chores: dict[str, Callable[[], None]] = {
        "heartbeat": partial(_beat, worker, config, finished),
        "alarm clock": partial(_check_clocks, worker, finished),
        "alerts": partial(Dispatcher(config, worker.id).run, finished),
    }
    if config.keep_revisions:
        chores["pruning"] = partial(_prune_once, worker, config.keep_revisions, finished)
    if bus:
        chores["relay"] = partial(Relay(worker.database, bus).run, worker.committed, finished)
    with closing(worker.database):
        if not startup.outwait(worker.database, partial(_enlist, worker, config), stop):
            return
        threads = [background.start(*chore, finished.is_set) for chore in chores.items()]
        log.info("Worker %s is ready on the %s.", worker.id, worker.device.upper())
        try:
            worker.run(stop)
        finally:
            finished.set()
            worker.committed.set()
            for thread in threads:
                thread.join()
            with suppress(OutageError), worker.database.write() as connection:
                leases.retire(connection, worker.id)


def _enlist(worker: Worker, config: Config) -> None:
    migrate(worker.database)
    with worker.database.write() as connection:
        leases.beat(connection, worker.id, worker.device, config.lease_seconds)
        leases.retry_failures(connection)


def _prune_once(worker: Worker, keep: int, finished: threading.Event) -> None:
    """The setting may be new. From now on, each revision is followed by a pruning of its own."""
    with suppress(OutageError):
        with worker.database.connect() as connection:
            names = [model.name for model in models.every(connection) if model.revision > keep]
        for name in (each for each in names if not finished.is_set()):
            with suppress(MissingError), worker.database.write(notify=False) as connection:
                pruning.prune_old(connection, models.find(connection, name, lock=True), keep)


def _check_clocks(worker: Worker, finished: threading.Event) -> None:
    while not finished.wait(_CLOCK_SECONDS):
        with suppress(OutageError):
            review.by_the_clock(worker.database)


def _beat(worker: Worker, config: Config, finished: threading.Event) -> None:
    while not finished.wait(config.lease_seconds / 4):
        with suppress(OutageError), worker.database.connect() as connection:
            leases.beat(connection, worker.id, worker.device, config.lease_seconds)
            if config.heartbeat_file:
                with suppress(OSError):  # The lease matters more, and the health check will tell.
                    config.heartbeat_file.touch()
