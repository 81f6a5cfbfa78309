"""The arguments and flags shared by every command that reads price files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import BaseModel

from sgdlm.cli.commands import Command, flag, with_flags
from sgdlm.cli.output import print_note
from sgdlm.files.tables.options import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Price files, or folders of them.")
]


def with_reading_flags(command: Command, options: type[BaseModel] = ReadOptions) -> Command:
    """Give a command a flag for each reading option, passed together as its `reading` argument."""
    flags = [
        flag(name, Annotated[field.annotation, typer.Option(help=field.description)])
        for name, field in options.model_fields.items()
    ]
    return with_flags(command, "reading", flags, last=True)


def read_files(files: list[Path], reading: dict[str, Any]) -> "pd.DataFrame":
    """Read the files, and say on standard error how they were read."""
    from sgdlm.prices import read_prices

    prices = read_prices(*files, **reading)
    for note in prices.attrs["notes"]:
        print_note(note)
    return prices
