"""Copying the outbox to Redis, in order and once, however often its keys are lost."""

import logging
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import redis
from sqlalchemy import Connection, select, update

from sgdlm.service.bus import PRELUDE, Bus
from sgdlm.service.errors import MissingError, OutageError
from sgdlm.service.store import events, models
from sgdlm.service.store.database import Database
from sgdlm.service.store.events import BULKY, TOPICS, Event, Topic
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import deleted_models

log = logging.getLogger(__name__)

_STREAM_KEPT = 10_000
_PAGE = 200
_CHECK_SECONDS = 1.0

_LOOK = f"{PRELUDE} return look()"
# The marker is "MODEL_ID:LAST_EVENT". It moves with the streams in one atomic step, so any number
# of relays can run at once. ARGV: what `look` gave, the model's id, its last event after this, 1 to
# start afresh, then five values an event.
_APPEND = f"""{PRELUDE}
local found = look()
if found[1] ~= ARGV[1] or found[2] ~= ARGV[2] then return false end
local channels = {{}}
for i = 6, #ARGV, 5 do
  if ARGV[i + 4] == 'news' then channels[ARGV[i]] = KEYS[2 * ARGV[i]] end
end
rehearse(channels)
if ARGV[5] == '1' then run('DEL', unpack(KEYS)) end
for i = 6, #ARGV, 5 do
  local topic, id, kept, data, step = unpack(ARGV, i, i + 4)
  local stream, latest = KEYS[2 * topic], KEYS[2 * topic + 1]
  if step == 'stream' then
    -- This adds nothing, as it should, for entries that a consumer has deleted.
    add(stream, kept, id, data)
  elseif step == 'latest' then
    run('SET', latest, data)
  else
    -- A script that was stopped halfway may have left the entry, but has not published it.
    if not add(stream, kept, id, data) and #run('XRANGE', stream, id, id) == 0 then
      error('WRONGTYPE ' .. stream .. ' has had an entry that no worker added', 0)
    end
    if string.sub(stream, -9) == ':revision' then
      for other = 3, #KEYS, 2 do run('DEL', KEYS[other]) end
    end
    run('SET', latest, data)
    run('PUBLISH', stream, data)
    run('SET', KEYS[1], ARGV[3] .. ':' .. id)
  end
end
run('SET', KEYS[1], ARGV[3] .. ':' .. ARGV[4])
return look()
"""


class _Held(NamedTuple):
    """What Redis holds of one model."""

    marker: str
    keys: str
    """For each topic's stream and then its latest key, 1 if it is there and 0 if not."""


def relayed(bus: Bus, every: Sequence[ModelRow]) -> list[int]:
    """The id of each model's last event in Redis, or 0."""
    found = bus.client.mget([bus.key(model.name, "relay") for model in every]) if every else []
    return [_progress(model, str(marker)) for model, marker in zip(every, found, strict=True)]


class Relay:
    """Runs in a thread of each worker."""

    def __init__(self, database: Database, bus: Bus) -> None:
        self._database = database
        self._bus = bus
        # The last that was known to be whole. All up to its marker has been on the channels.
        self._whole: dict[str, _Held] = {}
        self._failing = False

    def run(self, wake: threading.Event, stop: threading.Event) -> None:
        """Relay whenever woken, and check every second. The last round follows the stop."""
        while True:
            wake.clear()
            last_round = stop.is_set()
            try:
                behind = self._round()
                if self._failing:
                    self._bus.tell(None)
                self._failing = False
            except Exception as error:
                if not self._failing:
                    self._log(error)
                if isinstance(error, redis.ResponseError):
                    self._bus.tell(error)
                behind, self._failing = False, True
                self._bus.reconnect()
            if last_round:
                return
            if not behind:
                wake.wait(_CHECK_SECONDS)

    def _log(self, error: Exception) -> None:
        cause = f"{self._bus.cause_of(error)} " if isinstance(error, redis.RedisError) else ""
        expected = isinstance(error, redis.RedisError | OutageError)
        log.warning("Events wait for Redis: %s(%s)", cause, error, exc_info=not expected)

    def _round(self) -> bool:
        """Send a page of each model's events. Returns whether more may be waiting."""
        with self._database.connect() as connection:
            every = models.every(connection)
            gone = list(connection.scalars(select(deleted_models).where(deleted_models.c.in_redis)))
        with self._bus.client.pipeline(transaction=False) as pipeline:
            for model in every:
                keys = self._bus.keys(model.name)
                pipeline.eval(_LOOK, len(keys), *keys)
            found = pipeline.execute(raise_on_error=False)
        # One model's fault must not hold back the others, or the sweep that frees memory.
        behind, faults = False, [each for each in found if isinstance(each, redis.RedisError)]
        for model, seen in zip(every, found, strict=True):
            if isinstance(seen, redis.RedisError):
                continue
            held = _Held(*seen)
            if held.marker != f"{model.id}:{model.last_event}" or held != self._whole.get(model.id):
                try:
                    behind |= self._send(model.name, held)
                except redis.ResponseError as error:
                    faults.append(error)
        for name in gone:
            self._sweep(name)
        if faults:
            raise faults[0]
        return behind

    def _send(self, name: str, held: _Held) -> bool:
        # Read after the marker, so that only a database restored from a backup can be behind it.
        try:
            with self._database.read() as connection:
                model = models.find(connection, name)
                start = _progress(model, held.marker)
                afresh = not 0 < start <= model.last_event
                if afresh:
                    heard = _progress(model, self._whole.get(model.id, _Held("", "")).marker)
                    start = heard if not start and heard <= model.last_event else 0
                is_whole = not afresh and held == self._whole.get(model.id)
                keys = "" if afresh else held.keys
                steps = [] if is_whole else list(_refill(connection, model, start, keys))
                page = events.after(connection, model, start, TOPICS, _PAGE)
        except MissingError:
            return False
        end = page[-1].id if len(page) == _PAGE else model.last_event
        steps += [(event, "news") for event in page]
        values = [
            value
            for event, step in steps
            for value in (
                TOPICS.index(event.topic) + 1,
                event.id,
                _kept(event.topic, len(event.data)),
                event.data,
                step,
            )
        ]
        names, terms = self._bus.keys(name), [*held, model.id, end, int(afresh), *values]
        now = self._bus.client.eval(_APPEND, len(names), *names, *terms)
        if not now:
            return True
        self._whole[model.id] = _Held(*now)
        return end < model.last_event

    def _sweep(self, name: str) -> None:
        self._bus.client.delete(*self._bus.keys(name))
        with self._database.write(notify=False) as connection:
            named = deleted_models.c.name == name
            connection.execute(update(deleted_models).where(named).values(in_redis=False))


def _refill(
    connection: Connection, model: ModelRow, end: int, held: str
) -> Iterator[tuple[Event, str]]:
    """What puts back the keys that are missing, as they were after the event `end`."""
    for place, topic in enumerate(TOPICS):
        if held[2 * place : 2 * place + 1] != "1":
            for event in events.up_to(connection, model, end, topic, _kept(topic)):
                yield event, "stream"
        if held[2 * place + 1 : 2 * place + 2] != "1":
            for event in events.up_to(connection, model, end, topic, 1):
                # A revision clears the latest keys.
                later = events.after(connection, model, event.id, ["revision"], 1)
                if not later or later[0].id > end:
                    yield event, "latest"


def _kept(topic: Topic, size: int = 0) -> int:
    return events.bulky_kept(size) if topic in BULKY else _STREAM_KEPT


def _progress(model: ModelRow, marker: str) -> int:
    owner, _, last = marker.partition(":")
    return int(last) if owner == model.id else 0
