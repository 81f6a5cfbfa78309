"""API keys for a stack, without the cost of starting a command."""

from collections.abc import Sequence
from contextlib import closing

from sgdlm.service.store import keys
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from tests.support.stack import Stack, eventually


def bearer(token: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"}


def make_key(
    stack: Stack, scope: keys.Scope, name: str = "test", models: Sequence[str] = ()
) -> dict[str, str]:
    """The header of a new key, which the stack's API knows if it runs."""
    with closing(Database(stack.config)) as database:
        migrate(database)
        with database.write() as connection:
            header = bearer(keys.create(connection, name, scope, models)[1])
    if stack.processes:
        eventually(lambda: stack.http.get("/v1/models", headers=header).is_success, 10)
    return header


def revoke_key(stack: Stack, name: str) -> None:
    with closing(Database(stack.config)) as database, database.write() as connection:
        keys.revoke(connection, name)
