"""The flags that `backtest`, `evaluate`, `study` and `tune` share."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.output import print_note, print_table, progress
from sgdlm.errors import ChoiceError, InputError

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
Predictors = Annotated[
    list[str] | None,
    typer.Option(
        "--predictor",
        metavar="NAME=FILE",
        help="A dated table of a predictor. Repeat for more. Options follow the file, as in "
        "vix=vix.csv,column=Close.",
    ),
]
InterventionsFile = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="A calendar of interventions. Options follow the file, as in "
        "earnings.csv,volatility=3.",
    ),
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


def read_information(
    predictors: list[str] | None, interventions: str | None, symbols: list[str]
) -> dict[str, Any]:
    """The arguments that those flags stand for. It says how their files were read."""
    from sgdlm.files.predictors import read_predictor
    from sgdlm.interventions import read_interventions

    tables = read_named(predictors, "--predictor vix=vix.csv", read_predictor, symbols)
    for name, table in tables.items():
        for note in table.attrs["notes"]:
            print_note(f"{name}: {note}")
    if interventions is None:
        return {"predictors": tables}
    calendar = _read(interventions, read_interventions, symbols)
    for note in calendar.notes:
        print_note(note)
    if not calendar:
        raise InputError(f"{interventions} has no intervention for any symbol of the prices.")
    return {"predictors": tables, "interventions": calendar}


def read_named(
    texts: list[str] | None, example: str, reader: Callable[..., Any], symbols: list[str]
) -> dict[str, Any]:
    tables = {}
    for name, file in (assignment(text, example) for text in texts or ()):
        if name in tables:
            raise InputError(f"Two files are given the name {name!r}. Give one another.")
        tables[name] = _read(file, reader, symbols)
    return tables


def _read(text: str, reader: Callable[..., Any], symbols: list[str]) -> Any:
    """Each file has options of its own, since it seldom comes from where the prices do."""
    file, *given = [text] if Path(text).exists() else re.split(r",(?=[a-z_]+=)", text)
    options: dict[str, Any] = dict(each.split("=", 1) for each in given)
    if unfit := options.keys() & {"source", "symbols", "max_bytes"}:
        raise InputError(f"There is no option {min(unfit)} for {file}.")
    try:
        return reader(file, symbols, **options)
    except ChoiceError as error:
        value = error.choices[0] if error.choices else "VALUE"
        example = f"{text},{error.option}={value}"
        raise InputError(f"{str(error).removesuffix('.')}, as in {example}") from None


def print_outcomes(outcomes: Sequence[Mapping[Any, Any]], whose: str = "") -> None:
    from sgdlm.research import outcome_table

    if outcomes:
        print()
        title = whose + outcome_table.title(outcomes)
        print_table(outcome_table.HEADERS, outcome_table.rows(outcomes), title=title)
        print_note(outcome_table.LEGEND)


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
