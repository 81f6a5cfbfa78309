"""API keys. Only their digests are stored, and revoked ones stay on record."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, insert, select, update

from sgdlm.errors import InputError
from sgdlm.service.errors import MissingError
from sgdlm.service.store.database import Now, written
from sgdlm.service.store.schema import api_keys
from sgdlm.units import NAME

Scope = Literal["read", "write"]

# A key is "sgdlm_ID_SECRET". The id is no secret: it names the key in lists and logs.
PREFIX = r"sgdlm_[0-9a-f]{8}_"
_LONGEST_NAME = 64
_MOST_MODELS = 1000


@dataclass(frozen=True)
class Key:
    id: str
    name: str
    scope: Scope
    digest: str
    created_at: float
    revoked_at: float | None
    models: list[str] | None
    """The names of the models that it is limited to, or None for all."""


def digest(token: str) -> str:
    # 256 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def create(
    connection: Connection, name: str, scope: Scope, models: Sequence[str] = ()
) -> tuple[Key, str]:
    """A new key, and its token, which cannot be had again. With no `models` it holds for all."""
    if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise InputError(f"A key's name is 1 to {_LONGEST_NAME} printable characters.")
    if len(models) > _MOST_MODELS:
        raise InputError(f"A key can be limited to at most {_MOST_MODELS:,} models.")
    for model in models:
        if not re.fullmatch(NAME, model):
            raise InputError(f"{model!r} is no name of a model. Name each one in full, on its own.")
    number = secrets.token_hex(4)
    token = f"sgdlm_{number}_{secrets.token_hex(32)}"
    row = {"id": number, "name": name, "scope": scope, "digest": digest(token), "created_at": Now()}
    statement = insert(api_keys).values(**row, models=sorted(set(models)) or None)
    return Key(**written(connection, statement, api_keys.c.id == number).one()._asdict()), token


def every(connection: Connection) -> list[Key]:
    query = select(api_keys).order_by(api_keys.c.created_at, api_keys.c.id)
    return [Key(*row) for row in connection.execute(query)]


def revoke(connection: Connection, which: str) -> Key:
    """Revoke the key with that id, name or token. Doing it again changes nothing."""
    named = [k for k in every(connection) if which in (k.id, k.name) or digest(which) == k.digest]
    if not named:
        # Not quoted, since it may be a token.
        raise MissingError("No key has that id or name. See `sgdlm keys list`.")
    live = [key for key in named if key.revoked_at is None]
    if len(live) > 1:
        ids = ", ".join(key.id for key in live)
        raise InputError(f"{len(live)} keys have that name. Give one of their ids: {ids}.")
    if not live:
        return named[-1]
    ours = api_keys.c.id == live[0].id
    statement = update(api_keys).where(ours).values(revoked_at=Now())
    return Key(**written(connection, statement, ours).one()._asdict())
