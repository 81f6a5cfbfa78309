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


def with_flags(
    command: Callable[..., None],
    gathered_in: str,
    flags: list[inspect.Parameter],
    last: bool = False,
) -> Callable[..., None]:
    """A command whose parameter `gathered_in` gives way to some flags, and gets their values."""
    own = inspect.signature(command).parameters
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in own.values()]
    del parameters[place := list(own).index(gathered_in)]
    place = len(parameters) if last else place
    parameters[place:place] = flags

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        values = {each.name: arguments.pop(each.name) for each in flags}
        command(**arguments, **{gathered_in: values})

    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered


def with_reading_flags(
    command: Callable[..., None], options: type[BaseModel] = ReadOptions
) -> Callable[..., None]:
    """Give a command a flag for each reading option, passed together as its `reading` argument."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[field.annotation, typer.Option(help=field.description)],
        )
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
