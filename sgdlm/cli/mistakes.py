"""`sgdlm activity`, `undo`, `correct`, `withdraw`, `remove` and `delete`: put a mistake right."""

import datetime as dt
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, moment, print_note, print_table
from sgdlm.cli.previews import DryRun, Yes, can_ask, confirmed
from sgdlm.cli.questions import add_question
from sgdlm.cli.remote import WaitSeconds, date_argument
from sgdlm.errors import InputError
from sgdlm.operations.activity import ActivityQuestion
from sgdlm.wording import counted

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

app = typer.Typer()


def _print_activity(answer: dict[str, Any]) -> None:
    rows = [
        (
            each["id"],
            moment(each["at"]),
            each["key"],
            each["action"],
            "(Undone.) " * each["undone"] + each["summary"],
        )
        for each in answer["entries"]
    ]
    print_table(("Id", "At (UTC)", "Key", "Action", "What it changed"), rows)


add_question(app, "activity", ActivityQuestion, _print_activity, "sgdlm activity stocks --limit 10")


@command(app, "sgdlm undo stocks 12")
def undo(
    remote: "RemoteModel",
    entry: Annotated[int, typer.Argument(metavar="ID", min=1, help="From `sgdlm activity`.")],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Take a write back, unless a later one depends on it. An undo can be undone too."""
    confirmed(remote, partial(remote.undo, entry, wait=wait), dry_run, yes, as_json)


@command(app, "sgdlm correct stocks 2024-06-27 KO=68.73")
def correct(
    remote: "RemoteModel",
    date: Annotated[dt.date, date_argument("DATE", "The stored close.")],
    prices: Annotated[
        list[str],
        typer.Argument(metavar="SYMBOL=PRICE", help="The right prices. `missing` takes one out."),
    ],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Change some of a day's prices, and replay the model from there. The others stay."""
    closes: dict[str, float | None] = {}
    for pair in prices:
        symbol, _, text = pair.rpartition("=")
        try:
            if not symbol or symbol in closes:
                raise ValueError(symbol)
            closes[symbol] = None if text == "missing" else float(text.replace("nan", "?"))
        except ValueError:
            raise InputError(
                f"Cannot take {pair!r}. Give each symbol once, as in KO=68.73 or KO=missing."
            ) from None
    confirmed(
        remote, partial(remote.correct_prices, date, closes, wait=wait), dry_run, yes, as_json
    )


@command(app, "sgdlm withdraw stocks 2024-06-27", "sgdlm withdraw stocks 2024-06-24 2024-06-28")
def withdraw(
    remote: "RemoteModel",
    start: Annotated[dt.date, date_argument("FIRST", "The day to take out, or the first of them.")],
    end: Annotated[dt.date | None, date_argument("LAST", "The last of them.")] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Take out one day or a period, and replay the model from there."""
    write = partial(remote.withdraw_days, start, end or start, wait=wait)
    confirmed(remote, write, dry_run, yes, as_json)


@command(app, "sgdlm remove stocks TWTR")
def remove(
    remote: "RemoteModel",
    symbols: Annotated[list[str], typer.Argument(metavar="SYMBOL", help="The series to remove.")],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
    as_json: JsonFlag = False,
) -> None:
    """Stop forecasting some series, from the last close on. Their past stays."""
    confirmed(
        remote, partial(remote.change_symbols, remove=symbols, wait=wait), dry_run, yes, as_json
    )


@command(app, "sgdlm delete stocks")
def delete(remote: "RemoteModel", dry_run: DryRun = False, yes: Yes = False) -> None:
    """Delete a model with all its closes, books and results. This cannot be undone."""
    status = remote.status()
    held = f"{counted(status['closes'], 'close')} and {counted(len(status['books']), 'book')}"
    warning = f"This deletes {remote.name} for good, with {held}. `sgdlm export` keeps a copy."
    if dry_run:
        print(warning)
        return
    if not (yes or can_ask()):
        raise InputError(f"{warning} To go on, add --yes.")
    if not yes and typer.prompt(f"{warning}\nType its name to go on", err=True) != remote.name:
        raise InputError("That is not its name, so nothing was deleted.")
    remote.delete()
    print_note(f"Deleted {remote.name}.")
