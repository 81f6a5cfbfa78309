"""`sgdlm keys`: make, list and revoke API keys."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sgdlm.cli.commands import command, group
from sgdlm.cli.database import opened_database
from sgdlm.cli.output import JsonFlag, print_json, print_note, print_table, print_warning
from sgdlm.wording import listed

if TYPE_CHECKING:
    from sgdlm.service.store.keys import Key

app = typer.Typer()
_keys = group(
    app,
    "keys",
    "Make, list and revoke API keys.\n\nThese commands use the service's database, and a running "
    "service follows at once. From the first key on, every caller needs one.",
    "export SGDLM_API_KEY=$(sgdlm keys create evening-job --scope write)",
)


@command(
    _keys,
    "sgdlm keys create dashboard --scope read",
    "sgdlm keys create pension-desk --scope write --model pensions",
)
def create(
    name: Annotated[str, typer.Argument(help="Who or what will hold the key.")],
    scope: Annotated[Literal["read", "write"], typer.Option(help="A write key can read too.")],
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Limit the key to this model. Repeat it for several."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a key and print it. It cannot be shown again."""
    from sgdlm.service.store import keys, models

    with opened_database() as database, database.write() as connection:
        is_first = not keys.every(connection)
        key, token = keys.create(connection, name, scope, model or ())
        absent = set(key.models or ()) - {each.name for each in models.every(connection)}
    if as_json:
        print_json(_shown(key) | {"key": token})
    else:
        print(token)
    print_note(f"Made the {scope} key {key.id} in {database.address}. It is not shown again.")
    if absent:
        print_note(f"There is no model {listed(absent)} yet. The key will hold once there is.")
    if is_first:
        print_note("Every caller needs a key from now on. Clients read theirs from SGDLM_API_KEY.")


@command(_keys, "sgdlm keys list")
def list_(as_json: JsonFlag = False) -> None:
    """List the keys, revoked ones too."""
    from sgdlm.service.store import keys

    with opened_database() as database, database.read() as connection:
        rows = [_shown(key) for key in keys.every(connection)]
    if as_json:
        print_json({"keys": rows})
    elif rows:
        cells = [[*(r | {"models": ", ".join(r["models"] or ["(all)"])}).values()] for r in rows]
        print_table(["id", "name", "scope", "models", "created", "revoked"], cells)
    else:
        print_note("There are no keys, so the service listens only on loopback and asks for none.")


@command(_keys, "sgdlm keys revoke dashboard")
def revoke(
    key: Annotated[str, typer.Argument(help="Its id, its name, or the key itself.")],
    as_json: JsonFlag = False,
) -> None:
    """Revoke a key, which also ends its streams."""
    from sgdlm.service.store import keys

    with opened_database() as database, database.write() as connection:
        revoked = keys.revoke(connection, key)
        is_last = all(each.revoked_at for each in keys.every(connection))
    if as_json:
        print_json(_shown(revoked))
    else:
        print(f"Revoked the key {revoked.id} ({revoked.name}).")
    if is_last:
        print_warning("No key is left, so the service refuses everyone until you make another.")


def _shown(key: "Key") -> dict[str, Any]:
    created, revoked = (
        f"{dt.datetime.fromtimestamp(moment, dt.UTC):%Y-%m-%dT%H:%M:%SZ}" if moment else None
        for moment in (key.created_at, key.revoked_at)
    )
    labels = {"id": key.id, "name": key.name, "scope": key.scope, "models": key.models}
    return {**labels, "created_at": created, "revoked_at": revoked}
