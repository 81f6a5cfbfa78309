"""The worker's loop: lease the most urgent model, run one batch, and again."""

import logging
import os
import secrets
import threading

from sgdlm.errors import DeviceError, SgdlmError
from sgdlm.kernels.threads import blas_threads_for
from sgdlm.service.config import Config
from sgdlm.service.errors import OutageError
from sgdlm.service.store import leases, models, revisions
from sgdlm.service.store.database import Database
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition, shown
from sgdlm.service.store.watch import Watch
from sgdlm.service.worker.batch import Batch
from sgdlm.service.worker.replica import Replica, restore

log = logging.getLogger(__name__)

# By the size of their snapshots. The latest state is held whatever its size.
_HELD_BYTES = 128 * 2**20
_MOST_HELD = 256
_IDLE_SECONDS = 0.5


class Worker:
    def __init__(self, config: Config, device: str) -> None:
        self.id = f"{os.getpid()}-{secrets.token_hex(6)}"
        self.device = device
        self._keep_revisions = config.keep_revisions
        self.database = Database(
            config, name=leases.connection_name(self.id), stall_seconds=config.lease_seconds
        )
        self.committed = threading.Event()
        self._held: dict[str, Replica] = {}
        self._stumbles: dict[str, tuple[int, LogPosition]] = {}
        self._kept_off_device: set[str] = set()

    def run(self, stop: threading.Event) -> None:
        """Work until told to stop, outlasting any outage of the database."""
        watch, connected = Watch(self.database), True
        while not stop.is_set():
            try:
                with self.database.connect() as connection:
                    model, waiting = leases.claim(connection, self.id)
                connected = True
                if model:
                    self.take_turn(model)
                else:
                    watch.wait(leases.FIRST_REFUSAL_SECONDS / 2 if waiting else _IDLE_SECONDS)
            except OutageError as error:
                if connected:
                    log.warning("%s", error)
                connected = False
                stop.wait(0.2)
        watch.close()

    def take_turn(self, model: ModelRow) -> None:
        """Run and commit one batch of a claimed model. Its faults go no further than itself."""
        if model.crashes >= leases.MOST_CRASHES:
            cause = f"{model.crashes} workers in a row died on this model, perhaps out of memory."
            self._fail(model, f"Stopped after {shown(model.done_date) or 'its creation'}. {cause}")
            return
        device = "cpu" if model.id in self._kept_off_device else self.device
        revision, doubtful = self._stumbles.get(model.id, (None, None))
        replica = None
        try:
            replica = restore(self.database, model, self._held.pop(model.id, None), device)
            batch = Batch(self.database, model, replica, self._keep_revisions)
            with blas_threads_for(len(replica.desk.symbols)):
                batch.run(stop_before=doubtful if revision == model.last_revision else None)
            if batch.commit():
                self.committed.set()
                if batch.save():
                    self._hold(model, replica)
                    return
        except OutageError:
            raise
        except Exception as error:
            if isinstance(error, DeviceError) and device != "cpu":
                log.error("%s: moving to the CPU. %s", model.name, error)
                self._kept_off_device.add(model.id)
            else:
                self._stumble(model, replica.position if replica else model.done, error)
        with self.database.write() as connection:
            leases.release(connection, model)

    def _hold(self, model: ModelRow, replica: Replica) -> None:
        self._held[model.id] = replica
        sizes = {key: each.saved_bytes for key, each in self._held.items()}
        for oldest in list(sizes)[:-1]:
            if len(sizes) <= _MOST_HELD and sum(sizes.values()) <= _HELD_BYTES:
                return
            del self._held[oldest], sizes[oldest]

    def _stumble(self, model: ModelRow, position: LogPosition, error: Exception) -> None:
        """An entry gets a second try, after all before it is committed. Then the model fails."""
        place = model.last_revision, position
        if self._stumbles.pop(model.id, None) != place:
            self._stumbles[model.id] = place
            return
        cause = str(error) if isinstance(error, SgdlmError) else f"{type(error).__name__}: {error}"
        self._fail(model, f"Stopped at {shown(position.date) or 'the start'}. {cause}", error)

    def _fail(self, model: ModelRow, failure: str, error: Exception | None = None) -> None:
        log.error("%s: %s", model.name, failure, exc_info=error)
        with self.database.write() as connection:
            if locked := leases.fence(connection, model):
                if resumed := revisions.abandon_rebuild(connection, locked, failure):
                    models.amend(connection, resumed, leased=False)
                else:
                    models.amend(connection, locked, failure=failure, leased=False)
