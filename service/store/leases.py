"""Who works on what. A worker leases a model for one batch, and keeps it by staying alive."""

from sqlalchemy import Connection, bindparam, case, delete, exists, insert, select, text, update

from sgdlm.service.store.database import Now, written
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import models, workers

# A model's last worker, which has its state in memory, gets this long to take it again.
FIRST_REFUSAL_SECONDS = 0.25
MOST_CRASHES = 5
_FEW = 5

_alive = exists().where(workers.c.id == models.c.worker_id, workers.c.alive_until > Now())
_waiting = models.c.waiting_since.is_not(None) & models.c.failure.is_(None)
# After an outage every lease has lapsed, and workers must not count each other as dead in turn.
_asker_alive = exists().where(workers.c.id == bindparam("worker"), workers.c.alive_until > Now())
_free = (
    (models.c.worker_id == bindparam("worker"))
    | (~_alive & (~models.c.leased | _asker_alive))
    | (~models.c.leased & (models.c.waiting_since < Now() - FIRST_REFUSAL_SECONDS))
)
# Evening closes go ahead of long loads, and loads take turns.
_QUEUE = (
    select(models.c.id, models.c.worker_id, models.c.leased, _free.label("free"))
    .where(_waiting)
    .order_by(models.c.pending > _FEW, models.c.waiting_since)
)
_abandoned = case((models.c.leased & (models.c.worker_id != bindparam("worker")), 1), else_=0)
_unlocked = select(models.c.id).where(models.c.id == bindparam("model"))
_CLAIM = (
    update(models)
    .where(models.c.id.in_(_unlocked.with_for_update(skip_locked=True)), _waiting, _free)
    .values(worker_id=bindparam("worker"), leased=True, crashes=models.c.crashes + _abandoned)
)
_DISCONNECT = text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = :name"
    " AND datname = current_database() AND usename = current_user"
)


def connection_name(worker: str) -> str:
    return f"sgdlm-worker-{worker}"


def claim(connection: Connection, worker: str) -> tuple[ModelRow | None, bool]:
    """Lease the most urgent model that is free. Also says whether any model is waiting."""
    queue = connection.execute(_QUEUE, {"worker": worker}).all()
    for model, holder, leased, free in queue:
        if not free:
            continue
        if leased and holder != worker and connection.dialect.name == "postgresql":
            # The holder fell silent, perhaps in the middle of a commit and with the row locked.
            connection.execute(_DISCONNECT, {"name": connection_name(holder)})
        ours = (models.c.id == model) & (models.c.worker_id == worker)
        if row := written(connection, _CLAIM, ours, {"model": model, "worker": worker}).first():
            return ModelRow(**row._asdict()), True
    return None, bool(queue)


def fence(connection: Connection, claimed: ModelRow, *, lock: bool = True) -> ModelRow | None:
    """Lock a claimed model, unless it was taken over, corrected or deleted since the claim."""
    query = select(models).where(models.c.id == claimed.id)
    row = connection.execute(query.with_for_update() if lock else query).first()
    if row is None:
        return None
    model = ModelRow(*row)
    ours = model.leased and model.worker_id == claimed.worker_id
    unmoved = (model.last_revision, model.done) == (claimed.last_revision, claimed.done)
    return model if ours and unmoved else None


def release(connection: Connection, claimed: ModelRow) -> None:
    """Send a claimed model to the back of the queue, with nothing done."""
    ours = models.c.id == claimed.id, models.c.worker_id == claimed.worker_id
    connection.execute(update(models).where(*ours, _waiting).values(waiting_since=Now()))
    connection.execute(update(models).where(*ours).values(leased=False))


def retry_failures(connection: Connection) -> None:
    """Give each failed model one more try, unless such a try is what killed the last worker."""
    if not connection.scalar(select(exists().where(models.c.leased, models.c.crashes > 0))):
        failed = update(models).where(models.c.failure.is_not(None))
        crashes = case((models.c.crashes > 0, MOST_CRASHES - 1), else_=0)
        connection.execute(failed.values(failure=None, crashes=crashes))


def beat(connection: Connection, worker: str, device: str, seconds: float) -> None:
    """Say that a worker is alive, which renews its lease."""
    values = {"device": device, "alive_until": Now() + seconds}
    if not connection.execute(
        update(workers).where(workers.c.id == worker).values(values)
    ).rowcount:
        connection.execute(delete(workers).where(workers.c.alive_until < Now()))
        connection.execute(insert(workers).values(id=worker, **values))


def retire(connection: Connection, worker: str) -> None:
    connection.execute(delete(workers).where(workers.c.id == worker))


def live_devices(connection: Connection) -> list[str]:
    """The device of each worker that is alive."""
    alive = select(workers.c.device).where(workers.c.alive_until > Now()).order_by(workers.c.id)
    return list(connection.scalars(alive))
