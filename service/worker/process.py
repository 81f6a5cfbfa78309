"""A worker's life as a process: start-up, heartbeat, relay, and a clean end."""

import logging
import signal
import threading
from contextlib import suppress

from sgdlm.kernels.devices import backend_for
from sgdlm.service import relay
from sgdlm.service.config import Config
from sgdlm.service.errors import UnavailableError
from sgdlm.service.store import leases
from sgdlm.service.store.migrate import migrate
from sgdlm.service.worker.loop import Worker

log = logging.getLogger(__name__)


def work(config: Config, stop: threading.Event) -> None:
    """Run until SIGTERM, SIGINT or `stop`, then finish the batch in hand and return."""
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread: the handler may interrupt a wait on this very event, which holds its lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    client = relay.connect(config)
    worker = Worker(config, backend_for(config.device).name)
    migrate(worker.database)
    with worker.database.write() as connection:
        leases.beat(connection, worker.id, worker.device, config.lease_seconds)
        leases.retry_failures(connection)

    finished = threading.Event()
    helpers = [threading.Thread(target=_beat, args=(worker, config, finished))]
    if client:
        run = relay.Relay(worker.database, client).run
        helpers.append(threading.Thread(target=run, args=(worker.committed, finished)))
    for helper in helpers:
        helper.start()
    log.info("Worker %s is ready on the %s.", worker.id, worker.device.upper())
    try:
        worker.run(stop)
    finally:
        finished.set()
        worker.committed.set()
        for helper in helpers:
            helper.join()
        with suppress(UnavailableError), worker.database.write() as connection:
            leases.retire(connection, worker.id)
        worker.database.close()


def _beat(worker: Worker, config: Config, finished: threading.Event) -> None:
    while not finished.wait(config.lease_seconds / 4):
        with suppress(UnavailableError), worker.database.connect() as connection:
            leases.beat(connection, worker.id, worker.device, config.lease_seconds)
            if config.heartbeat_file:
                with suppress(OSError):  # The lease matters more, and the health check will tell.
                    config.heartbeat_file.touch()
