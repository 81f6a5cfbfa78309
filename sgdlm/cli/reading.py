"""The arguments and flags shared by every command that reads price files."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import BaseModel

from sgdlm.cli.output import print_note
from sgdlm.files.tables.options import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Price files, or folders of them.")
]


def with_reading_flags(
    command: Callable[..., None], options: type[BaseModel] = ReadOptions
) -> Callable[..., None]:
    """Give a command a flag for each reading option, passed together as its `reading` argument."""
    fields = options.model_fields
    own = [
        each for each in inspect.signature(command).parameters.values() if each.name != "reading"
    ]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[field.annotation, typer.Option(help=field.description)],
        )
        for name, field in fields.items()
    ]

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in fields}
        command(**arguments, reading=reading)

    gathered.__signature__ = inspect.Signature(own + flags)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in own + flags}
    return gathered


def read_files(files: list[Path], reading: dict[str, Any]) -> "pd.DataFrame":
    """Read the files, and say on standard error how they were read."""
    from sgdlm.prices import read_prices

    prices = read_prices(*files, **reading)
    for note in prices.attrs["notes"]:
        print_note(note)
    return prices
