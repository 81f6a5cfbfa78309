"""`sgdlm migrate`, `export` and `import`: look after the service's database."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, progress

if TYPE_CHECKING:
    from sgdlm.service.store.database import Database
    from sgdlm.service.store.models import ModelRow

app = typer.Typer()


@contextmanager
def _migrated() -> Iterator[tuple["Database", str | None, str]]:
    from sgdlm.service.config import read_config
    from sgdlm.service.store.database import Database
    from sgdlm.service.store.migrate import migrate as apply

    with closing(Database(read_config())) as database:
        yield database, *apply(database)


@contextmanager
def opened_database() -> Iterator["Database"]:
    """The database that the environment names, in this version's format."""
    with _migrated() as (database, _, _):
        yield database


@command(app, "SGDLM_DATABASE_URL=postgresql://localhost/sgdlm sgdlm migrate")
def migrate(as_json: JsonFlag = False) -> None:
    """Bring the database to this version's format.

    The service does the same whenever it starts.
    """
    with _migrated() as (database, before, after):
        if as_json:
            print_json({"database": database.address, "before": before, "format": after})
        else:
            print(
                f"{database.address} {'already' if before == after else 'now'} has format {after}."
            )


@command(app, "sgdlm export stocks stocks.sgdlm")
def export(
    model: Annotated[str, typer.Argument(help="The model's name.")],
    file: Annotated[Path, typer.Argument(help="The file to write.")],
    as_json: JsonFlag = False,
) -> None:
    """Write a model to one file, with its closes, portfolios, results and revisions.

    It reads the database directly, and the service may keep running.
    """
    from sgdlm.service.store.transfer import export_model

    with opened_database() as database, progress("Exporting"):
        record = export_model(database, model, file)
    _report("Exported", record, file, as_json)


@command(app, "SGDLM_DATABASE_URL=postgresql://localhost/sgdlm sgdlm import stocks.sgdlm")
def import_(
    file: Annotated[Path, typer.Argument(help="A file that `sgdlm export` wrote.")],
    name: Annotated[str | None, typer.Option(help="Another name for the model.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add an exported model to the database, which may be of the other kind."""
    from sgdlm.service.store.transfer import import_model

    with opened_database() as database, progress("Importing"):
        record = import_model(database, file, name)
    _report("Imported", record, file, as_json)


def _report(action: str, model: "ModelRow", file: Path, as_json: bool) -> None:
    from sgdlm.service.store.position import shown

    as_of = shown(model.as_of)
    if as_json:
        print_json({"name": model.name, "file": file, "as_of": as_of, "revision": model.revision})
    else:
        print(f"{action} {model.name}, revision {model.revision}, as of {as_of or 'no close yet'}.")
