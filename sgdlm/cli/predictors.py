"""`sgdlm predictors`: send a model the dated tables of its predictors."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.commands import command, group
from sgdlm.cli.output import JsonFlag, print_table, print_warnings
from sgdlm.cli.previews import DryRun, Yes, confirmed
from sgdlm.cli.questions import add_question
from sgdlm.cli.reading import with_reading_flags
from sgdlm.cli.remote import WaitSeconds
from sgdlm.files.tables.options import PredictorOptions
from sgdlm.operations.predictors import PredictorQuestion, PredictorsQuestion
from sgdlm.wording import number

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

app = typer.Typer()
commands = group(
    app,
    "predictors",
    "Give a model your own predictors of returns.",
    "sgdlm predictors push stocks momentum momentum.csv",
    "sgdlm predictors list stocks",
)

PredictorName = Annotated[str, typer.Argument(metavar="NAME", help="The predictor's name.")]


@command(commands, "sgdlm predictors push stocks momentum momentum.csv")
@partial(with_reading_flags, options=PredictorOptions)
def push(
    remote: "RemoteModel",
    name: PredictorName,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Dates by symbols, or one column for all.")
    ],
    reading: dict[str, Any],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Start a predictor, or take a file's new and changed rows. It is safe to run each evening.

    A row is what was known at the close of its date. Rows for stored closes are replayed as a new
    revision, so send a day's row before its prices if you can.
    """
    write = partial(remote.post_predictor, name, file, wait=wait, **reading)
    confirmed(remote, write, dry_run, yes, as_json, always=False)


def _print_list(answer: dict[str, Any]) -> None:
    rows = [
        (
            *(name, "all series" if each["shared"] else "each symbol"),
            *(each["first_date"], each["last_date"], f"{each['rows']:,}"),
        )
        for name, each in answer["predictors"].items()
    ]
    if rows:
        print_table(("Name", "One column for", "First", "Last", "Rows"), rows)
    else:
        print("There are no named predictors.")


def _print_rows(answer: dict[str, Any]) -> None:
    print_warnings(answer["warnings"])
    rows = answer["rows"]
    cells = [(date, *(number(v, ".6g") for v in row.values())) for date, row in rows.items()]
    print_table(("Date", *next(iter(rows.values()), ())), cells)


add_question(commands, "list", PredictorsQuestion, _print_list, "sgdlm predictors list stocks")
add_question(
    commands,
    "show",
    PredictorQuestion,
    _print_rows,
    "sgdlm predictors show stocks momentum KO --start 2024-06-01",
    argument="symbols",
)


@command(commands, "sgdlm predictors delete stocks momentum")
def delete(
    remote: "RemoteModel",
    name: PredictorName,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Delete a predictor, and replay the model from its first close without it."""
    confirmed(remote, partial(remote.delete_predictor, name, wait=wait), dry_run, yes, as_json)
