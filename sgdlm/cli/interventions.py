"""`sgdlm intervene` and `interventions`: tell a model of news, and see how that turned out."""

import datetime as dt
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.commands import command, group
from sgdlm.cli.output import JsonFlag, print_note, print_table
from sgdlm.cli.previews import DryRun, Yes, confirmed
from sgdlm.cli.questions import add_question
from sgdlm.cli.reading import with_reading_flags
from sgdlm.cli.remote import WaitSeconds, date_argument
from sgdlm.files.tables.options import InterventionOptions
from sgdlm.operations.interventions import (
    InterventionQuestion,
    InterventionsQuestion,
    NewIntervention,
)
from sgdlm.wording import counted, listed, number

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

app = typer.Typer()
commands = group(
    app,
    "interventions",
    "Send a calendar of news, and see how each day turned out.",
    "sgdlm interventions push stocks results.csv --volatility 3",
    "sgdlm interventions list stocks",
)


def _option(field: str) -> Any:
    return typer.Option(help=NewIntervention.model_fields[field].description)


@command(
    app,
    "sgdlm intervene stocks 2024-07-23 KO --volatility 3",
    "sgdlm intervene stocks 2024-07-31 '*' --volatility 1.5 --name fed-july",
)
def intervene(
    remote: "RemoteModel",
    date: Annotated[dt.date, date_argument("DATE", "The first close that shows the news.")],
    symbols: Annotated[
        list[str], typer.Argument(metavar="SYMBOL", help="Those that share it, or '*' for all.")
    ],
    volatility: Annotated[float | None, _option("volatility")] = None,
    mean: Annotated[float | None, _option("mean")] = None,
    forget: Annotated[float | None, _option("forget")] = None,
    note: Annotated[str | None, _option("note")] = None,
    name: Annotated[
        str | None, typer.Option(help="It replaces any of this name. By default SYMBOL-DATE.")
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Tell a model of news on a coming day, or replay it with news on a past one."""
    figures = {"volatility": volatility, "mean": mean, "forget": forget}
    write = partial(remote.intervene, symbols, date=date, note=note, name=name, wait=wait)
    confirmed(remote, partial(write, **figures), dry_run, yes, as_json, always=False)


@command(commands, "sgdlm interventions push stocks results.csv --volatility 3")
@partial(with_reading_flags, options=InterventionOptions)
def push(
    remote: "RemoteModel",
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A calendar, such as date,symbol,volatility.")
    ],
    reading: dict[str, Any],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Take a calendar's new and changed rows. It is safe to run each evening."""
    write = partial(remote.post_interventions, file, wait=wait, **reading)
    confirmed(remote, write, dry_run, yes, as_json, always=False)


def _print_entries(entries: dict[str, dict[str, Any]]) -> None:
    rows = [
        (
            *(name, each["date"], listed(each["symbols"], most=3)),
            f"{each['volatility']:g}x" if each["volatility"] != 1 else None,
            f"{each['mean']:+g}" if each["mean"] else None,
            f"{each['forget']:.0%}" if each["forget"] else None,
            *(each["status"], number(each["gain"], "+.2f")),
            each["note"] and "".join(c if c.isprintable() else " " for c in each["note"]),
        )
        for name, each in entries.items()
    ]
    headers = "Name", "Date", "Symbols", "Volatility", "Mean", "Forget", "Status", "Gain", "Note"
    print_table(headers, rows)


def _print_list(answer: dict[str, Any]) -> None:
    if not (entries := answer["interventions"]):
        return print("There are no such interventions.")
    _print_entries(entries)
    if len(entries) < answer["total"]:
        print_note(f"These are {len(entries):,} of {answer['total']:,}. Raise --limit for more.")
    if (scores := answer["scores"])["outcomes"]:
        error = scores["gain_standard_error"]
        print(
            f"\nOver {counted(scores['outcomes'], 'move')} on {counted(scores['days'], 'day')}, "
            f"the variance was {scores['variance_ratio']:.2f} times the forecast, and would have "
            f"been {scores['variance_ratio_without']:.2f} times it without them.\n"
            f"The mean gain in log density is {scores['gain']:+.2f}"
            + ("." if error is None else f", with a standard error of {error:.2f}.")
        )
    return None


def _print_one(answer: dict[str, Any]) -> None:
    _print_entries({answer["name"]: answer})
    figures = {"move": "+.4f", "mean": "+.4f", "volatility": ".4f", "mean_without": "+.4f"}
    figures |= {"volatility_without": ".4f", "gain": "+.2f"}
    rows = [
        (each["symbol"], each["date"], *(number(each[k], spec) for k, spec in figures.items()))
        for each in answer["outcomes"]
    ]
    if rows:
        print()
        print_table(("Symbol", "Close", *(k.replace("_", " ").capitalize() for k in figures)), rows)


add_question(
    commands,
    "list",
    InterventionsQuestion,
    _print_list,
    "sgdlm interventions list stocks KO --start 2024-01-01",
    argument="symbols",
)
add_question(
    commands,
    "show",
    InterventionQuestion,
    _print_one,
    "sgdlm interventions show stocks KO-2024-04-30",
)


@command(commands, "sgdlm interventions delete stocks KO-2024-07-23")
def delete(
    remote: "RemoteModel",
    name: Annotated[str, typer.Argument(metavar="NAME", help="The intervention's name.")],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Delete an intervention. If its day is past, the model is replayed without it."""
    confirmed(remote, partial(remote.delete_intervention, name, wait=wait), dry_run, yes, as_json)
