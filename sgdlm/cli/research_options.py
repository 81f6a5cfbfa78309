"""The flags that `backtest`, `evaluate`, `study` and `tune` share."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.output import print_note, progress
from sgdlm.errors import InputError

if TYPE_CHECKING:
    from sgdlm.research.cluster import Cluster

Benchmark = Annotated[
    str | None, typer.Option(metavar="SYMBOL", help="The index, left out of portfolios.")
]
Preset = Annotated[str, typer.Option(metavar="NAME", help="The model's settings.")]
Start = Annotated[
    str | None, typer.Option(metavar="DATE", help="The first day to judge; else a year in.")
]
Calendar = Annotated[
    str | None, typer.Option(metavar="NAME", help="An exchange calendar, such as XNYS.")
]
Adjusted = Annotated[
    bool | None,
    typer.Option(
        "--adjusted/--unadjusted", help="Whether the files hold no splits. By default inferred."
    ),
]
SeriesFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A table of facts, such as symbol,sector,currency."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler; else this machine.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Local processes; else one for each core.")
]
Runs = Annotated[
    Path, typer.Option(metavar="FOLDER", help="Where finished models are kept, to resume from.")
]
RUNS = Path(".sgdlm-runs")


@contextmanager
def running(folder: Path, scheduler: str | None, workers: int | None) -> Iterator["Cluster"]:
    from sgdlm.research.cluster import Cluster

    if scheduler and workers:
        raise InputError("--workers is for this machine, so it cannot go with --scheduler.")
    with progress("Running models") as show:
        yield Cluster(folder, scheduler, workers, show, print_note)


def assignment(text: str, example: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise InputError(f"{text!r} needs a name and a value, as in {example}.")
    return name.strip(), value


def assignments(texts: list[str] | None, example: str) -> dict[str, Any]:
    pairs = (assignment(text, example) for text in texts or ())
    return {name: json_or_text(value) for name, value in pairs}


def json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text.strip()


def check_writable(path: Path) -> None:
    """Fail now, not after the long work."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written. Name a file in a folder that exists.")
