"""How every command prints: results on standard output; notes, progress and errors on the other."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from sgdlm.errors import ChoiceError

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def print_json(document: object) -> None:
    """Print one line of strict JSON. NaN becomes null, dates ISO text, and arrays lists."""
    print(json.dumps(_plain(document), allow_nan=False, default=str), flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None
) -> None:
    """Print aligned columns, numbers to the right. Nothing is cut to fit, so it can be piped."""
    body = [["-" if cell is None else str(cell) for cell in row] for row in rows]
    columns = []
    for header, *cells in zip(headers, *body, strict=True):
        width = max(len(text) for text in (header, *cells))
        align = str.rjust if all(map(_looks_numeric, cells)) else str.ljust
        columns.append([align(text, width) for text in (header, "-" * width, *cells)])
    if title:
        typer.secho(title, bold=True)
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def _looks_numeric(text: str) -> bool:
    return text.removesuffix("bp").strip("0123456789+-.,%ex ") == ""


def moment(time: str | None) -> str | None:
    """An ISO time, to the second."""
    return time and time[:19].replace("T", " ")


def print_note(text: str) -> None:
    """Tell the person something that is no part of the result."""
    typer.secho(text, err=True, dim=True)


def print_warning(text: str) -> None:
    typer.secho(f"Warning: {text}", err=True, fg="yellow")


def print_warnings(texts: Iterable[str]) -> None:
    for text in texts:
        print_warning(text)


def print_error(text: str) -> None:
    typer.secho(f"Error: {text}", err=True, fg="red")


def print_usage_error(error: typer.TyperException) -> None:
    message, context = error.format_message(), getattr(error, "ctx", None)
    if message.startswith("Usage:"):  # no command was named, and this is the help
        typer.echo(message, err=True)
    else:
        hint = f"\nSee `{context.command_path} --help`." if context else ""
        print_error(" ".join(message.split()) + hint)


def explain(error: Exception) -> str:
    """An error's message as a person at the terminal should read it."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, ChoiceError):
        return error.worded("--" + error.option.replace("_", "-"))
    return str(error)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show a bar on a terminal, and nothing in a log. Call the result with (done, total=None)."""
    if not sys.stderr.isatty():
        yield lambda done, total=None: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bars:
        task = bars.add_task(escape(description), total=total)
        yield lambda done, total=None: bars.update(task, completed=done, total=total)
