"""The connection to Redis, and the names of a deployment's keys there."""

from contextlib import suppress
from urllib.parse import parse_qsl, urlencode

import redis
from redis.backoff import NoBackoff
from redis.exceptions import ClusterCrossSlotError, ClusterDownError, MovedError
from redis.retry import Retry

from sgdlm.errors import InputError
from sgdlm.service.config import Config

_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# It changes nothing, but it needs all that the relay needs: scripts, writes and several keys.
_PROBE = "return redis.call('DEL', KEYS[1], KEYS[2])"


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

    def probe(self) -> None:
        """Raise what the relay would meet."""
        try:
            self.client.eval(_PROBE, 2, self.key("", "a"), self.key("", "b"))
        except redis.RedisError:
            self.reconnect()
            raise

    def reconnect(self) -> None:
        """After a failover, open connections lead to what is now a replica."""
        self.client.connection_pool.disconnect(inuse_connections=False)

    def refuse_cluster(self) -> None:
        """A Redis that is down is no reason not to start."""
        with suppress(redis.RedisError):
            try:
                self.probe()
            except redis.ResponseError as error:
                kinds = ClusterCrossSlotError, ClusterDownError, MovedError
                if isinstance(error, kinds) or "cluster" in str(error).lower():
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
