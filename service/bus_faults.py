"""Why Redis does not take events, in words that anyone may read: no address and no model."""

import re

import redis
from redis.exceptions import ClusterCrossSlotError, ClusterDownError, MovedError

SILENT = "Redis does not answer."
_RIGHT = "The Redis user lacks the right to {}. Give it {}."
_STATES = {
    "wrongtype": "Another program has written to a model's keys. Delete them, and they refill.",
    "read only replica": "Redis is a read-only replica. Name its primary in SGDLM_REDIS_URL.",
    "maxmemory": "Redis is out of memory. Raise its maxmemory, or let it evict keys.",
    "misconf": "Redis cannot save to its disk, and takes no writes until it can.",
    "noreplicas": "Redis takes no writes until enough of its replicas are back.",
}
# Each version of Redis words these in its own way, and otherwise again inside a script.
_DENIED = re.compile(r"no permissions|can't (run|access|publish)|acl failure")
_COMMAND = re.compile(r"'([a-z|]+)' command|, in ([a-z]+)")


def is_cluster(error: redis.RedisError) -> bool:
    kinds = ClusterCrossSlotError, ClusterDownError, MovedError
    said = str(error).lower() if isinstance(error, redis.ResponseError) else ""
    # These may quote the name of a user or a model.
    quoting = _DENIED.search(said) or "wrongtype" in said
    return isinstance(error, kinds) or ("cluster" in said and not quoting)


def cause_of(error: redis.RedisError, prefix: str) -> str:
    said = str(error).lower()
    if isinstance(error, redis.AuthenticationError):
        return "Redis refuses the user or the password in SGDLM_REDIS_URL."
    if is_cluster(error):
        return "Redis is in cluster mode. Use one with that mode off."
    if not isinstance(error, redis.ResponseError):
        return SILENT
    if _DENIED.search(said):
        if command := "run " in said and _COMMAND.search(said):
            name = command[1] or command[2]
            return _RIGHT.format(f"run {name.upper()}", f"+{name}")
        if "channel" in said:
            return _RIGHT.format("publish on its channels", f"&{prefix}:*")
        return _RIGHT.format("read and write its keys", f"~{prefix}:*")
    known = (cause for sign, cause in _STATES.items() if sign in said)
    return next(known, "Redis refuses to take events. A worker's log has its answer.")
