"""The connection to Redis, and the names of a deployment's keys there."""

from contextlib import suppress
from urllib.parse import parse_qsl, urlencode

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from sgdlm.errors import InputError
from sgdlm.service.bus_faults import cause_of, is_cluster
from sgdlm.service.config import Config
from sgdlm.service.store.events import TOPICS

_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_FAULT_SECONDS = 10

# What every script begins with. Its KEYS are those of `Bus.keys`.
PRELUDE = """
-- Redis does not always say which command a script may not run.
local function run(command, ...)
  local reply = redis.pcall(command, ...)
  if type(reply) == 'table' and reply.err then error(reply.err .. ', in ' .. command, 0) end
  return reply
end
-- False if the stream is past this id.
local function add(stream, kept, id, data)
  local reply = redis.pcall('XADD', stream, 'MAXLEN', kept, id .. '-0', 'data', data)
  if type(reply) ~= 'table' then return true end
  if string.find(reply.err, 'ID specified') then return false end
  error(reply.err .. ', in XADD', 0)
end
local function look()
  local held = ''
  for i = 2, #KEYS, 2 do
    held = held .. math.min(run('XLEN', KEYS[i]), 1) .. run('EXISTS', KEYS[i + 1])
  end
  return {run('GET', KEYS[1]) or '', held}
end
-- A script that fails is not rolled back, so this meets what would stop it, and changes nothing.
local function rehearse(channels)
  run('SET', KEYS[1], run('GET', KEYS[1]) or '', 'XX')
  add(KEYS[2], 1, 0, '')
  -- Subscribers would hear a trial message. Only Redis 7 and later can be asked instead.
  for _, channel in pairs(redis.acl_check_cmd and channels or {}) do
    if not redis.acl_check_cmd('PUBLISH', channel, '') then run('PUBLISH', channel, '') end
  end
end
"""
_PROBE = """
local channels = {}
for i = 2, #KEYS, 2 do channels[i] = KEYS[i] end
look()
rehearse(channels)
run('XRANGE', KEYS[2], '-', '+')
return run('DEL', unpack(KEYS))
"""


class Bus:
    """A client that fails quickly."""

    def __init__(self, url: str, prefix: str) -> None:
        self._prefix = prefix.removesuffix(":")
        try:
            self.client = redis.Redis.from_url(
                _with_tls_as_scheme(url),
                decode_responses=True,
                socket_connect_timeout=2,
                socket_timeout=5,
                retry=Retry(NoBackoff(), 1),
            )
            # Options are only looked at when a connection is made. This one opens no socket.
            pool = self.client.connection_pool
            pool.connection_class(**pool.connection_kwargs)
        except (ValueError, KeyError, TypeError, redis.RedisError):
            raise InputError(
                "SGDLM_REDIS_URL must be redis://[:PASSWORD@]HOST[:PORT][/DB], or rediss://… for "
                "TLS. After a ?, it takes ssl=true and the connection options of redis-py."
            ) from None

    def key(self, *parts: str) -> str:
        return ":".join((self._prefix, *parts))

    def keys(self, model: str) -> list[str]:
        """The relay's marker, then each topic's stream and latest key."""
        topics = (f"{topic}{suffix}" for topic in TOPICS for suffix in ("", ":latest"))
        return [self.key(model, part) for part in ("relay", *topics)]

    def probe(self) -> None:
        """Raise what the relay would meet. No model has the empty name, whose keys this uses."""
        keys = self.keys("")
        try:
            self.client.eval(PRELUDE + _PROBE, len(keys), *keys)
        except redis.RedisError:
            self.reconnect()
            raise

    def problem(self) -> str | None:
        """Why events do not reach Redis, by a probe or else by a worker's word."""
        try:
            self.probe()
            (told,) = self.client.mget([self.key("", "fault")])
        except redis.RedisError as error:
            return self.cause_of(error)
        return None if told is None else str(told)

    def tell(self, fault: redis.ResponseError | None) -> None:
        """Leave word of what stops a relay, which no probe may show, or that nothing does now."""
        with suppress(redis.RedisError):
            if fault:
                self.client.set(self.key("", "fault"), self.cause_of(fault), ex=_FAULT_SECONDS)
            else:
                self.client.delete(self.key("", "fault"))

    def cause_of(self, error: redis.RedisError) -> str:
        return cause_of(error, self._prefix)

    def reconnect(self) -> None:
        """After a failover, open connections lead to what is now a replica."""
        self.client.connection_pool.disconnect(inuse_connections=False)

    def refuse_cluster(self) -> None:
        """A Redis that is down is no reason not to start."""
        try:
            self.probe()
        except redis.RedisError as error:
            if is_cluster(error):
                raise InputError(
                    "SGDLM_REDIS_URL names a Redis Cluster, which cannot change a model's "
                    "keys in one step. Use a Redis with cluster mode off, or none."
                ) from None


def connect(config: Config) -> Bus | None:
    """None if the service runs without Redis."""
    url = config.redis_url
    return Bus(url.get_secret_value(), config.redis_prefix) if url else None


def _with_tls_as_scheme(url: str) -> str:
    """Providers hand out `redis://…?ssl=true`, which redis-py knows as `rediss://…`."""
    base, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    if "ssl" not in options:
        return url
    if _SWITCH[options.pop("ssl").lower()]:
        base = base.replace("redis://", "rediss://", 1)
    return f"{base}?{urlencode(options)}"
