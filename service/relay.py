"""Copying the outbox to Redis, in order and once, however often Redis is lost or flushed."""

import logging
import threading
from collections.abc import Sequence

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from sqlalchemy import select, update

from sgdlm.errors import InputError
from sgdlm.service.config import Config
from sgdlm.service.errors import NotFoundError, UnavailableError
from sgdlm.service.store import events, models
from sgdlm.service.store.database import Database
from sgdlm.service.store.events import BULKY, BULKY_KEPT, TOPICS, Event
from sgdlm.service.store.models import Record
from sgdlm.service.store.schema import deleted_models

log = logging.getLogger(__name__)

_STREAM_KEPT = 10_000
_PAGE = 200
_CHECK_SECONDS = 1.0

# KEYS: the marker, then each topic's stream and latest key. ARGV: the marker as it was read, its
# new value, 1 to start afresh, then five values an event. The marker, "MODEL_ID:LAST_EVENT", moves
# with the streams in one atomic step, so any number of relays can run at once.
_APPEND = """
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
if ARGV[3] == '1' then redis.call('DEL', unpack(KEYS)) end
for i = 4, #ARGV, 5 do
  local topic, id, kept, data, publish = unpack(ARGV, i, i + 4)
  local stream, latest = KEYS[2 * topic], KEYS[2 * topic + 1]
  if string.sub(stream, -9) == ':revision' then
    for other = 3, #KEYS, 2 do redis.call('DEL', KEYS[other]) end
  end
  redis.call('XADD', stream, 'MAXLEN', kept, id .. '-0', 'data', data)
  redis.call('SET', latest, data)
  if publish == '1' then redis.call('PUBLISH', stream, data) end
end
redis.call('SET', KEYS[1], ARGV[2])
return 1
"""


def connect(config: Config) -> redis.Redis | None:
    """A client that fails quickly, or None if the service runs without Redis."""
    if config.redis_url is None:
        return None
    try:
        return redis.Redis.from_url(
            config.redis_url.get_secret_value(),
            decode_responses=True,
            socket_connect_timeout=2,
            socket_timeout=5,
            retry=Retry(NoBackoff(), 1),
        )
    except ValueError:
        raise InputError("SGDLM_REDIS_URL must be redis://[:PASSWORD@]HOST[:PORT][/DB].") from None


def relayed(client: redis.Redis, every: Sequence[Record]) -> list[int]:
    """The id of each model's last event in Redis, or 0."""
    markers = _markers(client, every)
    return [_progress(model, marker) for model, marker in zip(every, markers, strict=True)]


class Relay:
    """Runs in a thread of each worker."""

    def __init__(self, database: Database, client: redis.Redis) -> None:
        self._database = database
        self._client = client
        self._append = client.register_script(_APPEND)
        # What has been on the channels, so that a refill does not say it all again.
        self._heard: dict[str, int] = {}

    def run(self, wake: threading.Event, stop: threading.Event) -> None:
        """Relay whenever woken, and check every second. The last round follows the stop."""
        failing = False
        while True:
            wake.clear()
            last_round = stop.is_set()
            try:
                behind, failing = self._round(), False
            except Exception as error:
                if not failing:
                    expected = isinstance(error, redis.RedisError | UnavailableError)
                    log.warning("Events wait for Redis: %s", error, exc_info=not expected)
                behind, failing = False, True
            if last_round:
                return
            if not behind:
                wake.wait(_CHECK_SECONDS)

    def _round(self) -> bool:
        """Send a page of each model's events. Returns whether more may be waiting."""
        with self._database.connect() as connection:
            every = models.every(connection)
            gone = list(connection.scalars(select(deleted_models).where(deleted_models.c.in_redis)))
        behind = False
        for model, marker in zip(every, _markers(self._client, every), strict=True):
            if marker == f"{model.id}:{model.last_event}":
                self._heard[model.id] = model.last_event
            else:
                behind |= self._send(model.name, marker)
        for name in gone:
            self._sweep(name)
        return behind

    def _send(self, name: str, marker: str) -> bool:
        # Read after the marker, so that only a database restored from a backup can be behind it.
        try:
            with self._database.read() as connection:
                model = models.find(connection, name)
                start = _progress(model, marker)
                start = 0 if start > model.last_event else start
                page = events.after(connection, model, start, TOPICS, _PAGE)
        except NotFoundError:
            return False
        end = page[-1].id if len(page) == _PAGE else model.last_event
        heard = self._heard.get(model.id, 0)
        heard = 0 if heard > model.last_event else heard
        values = [value for event in page for value in _values(event, event.id > heard)]
        arguments = [marker, f"{model.id}:{end}", int(start == 0), *values]
        if not self._append(_keys(name), arguments):
            return True
        self._heard[model.id] = max(heard, end)
        return end < model.last_event

    def _sweep(self, name: str) -> None:
        self._client.delete(*_keys(name))
        with self._database.write(notify=False) as connection:
            named = deleted_models.c.name == name
            connection.execute(update(deleted_models).where(named).values(in_redis=False))


def _values(event: Event, publish: bool) -> list[int | str]:
    kept = BULKY_KEPT if event.topic in BULKY else _STREAM_KEPT
    return [TOPICS.index(event.topic) + 1, event.id, kept, event.data, int(publish)]


def _keys(name: str) -> list[str]:
    topics = (f"sgdlm:{name}:{topic}{suffix}" for topic in TOPICS for suffix in ("", ":latest"))
    return [f"sgdlm:{name}:relay", *topics]


def _markers(client: redis.Redis, every: Sequence[Record]) -> list[str]:
    found = client.mget([_keys(model.name)[0] for model in every]) if every else []
    return [str(marker or "") for marker in found]


def _progress(model: Record, marker: str) -> int:
    owner, _, last = marker.partition(":")
    return int(last) if owner == model.id else 0
