"""`sgdlm overview`, and the commands of `sgdlm book` for a fund: its limits, profit and total."""

import datetime as dt
import math
from contextlib import suppress
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import fund_views as views
from sgdlm.cli.book_views import print_holdings
from sgdlm.cli.books import BookName, commands, save_report
from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_note, print_warnings
from sgdlm.cli.previews import DryRun, Yes, reviewed
from sgdlm.cli.questions import add_question, asking, put
from sgdlm.cli.remote import PastDate, WaitSeconds, date_option, warn_if_behind
from sgdlm.errors import InputError
from sgdlm.operations import books
from sgdlm.operations.overview import OverviewQuestion
from sgdlm.wording import quoted, standing

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

app = typer.Typer()


@command(app, "sgdlm overview stocks", "sgdlm overview stocks --report morning.html")
def overview(
    remote: "RemoteModel",
    date: PastDate = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the report instead, to an .html or .xlsx file."),
    ] = None,
    labelled: Annotated[
        bool, typer.Option("--labelled", help="Give a workbook's figures words and units.")
    ] = False,
    as_json: JsonFlag = False,
    csv: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Print as CSV: books, books.limits or books.parts."),
    ] = None,
) -> None:
    """Show every book's value, profit, risk and limits, and what changed."""
    if not report:
        put(remote, OverviewQuestion, {"date": date}, views.print_overview, as_json, csv)
        return
    if as_json or csv:
        raise typer.BadParameter("Give --report without --json or --csv.")
    workbook = partial(remote.overview_workbook, date, labelled=labelled)
    save_report(report, partial(remote.overview_report, date), workbook)
    warn_if_behind(remote)


def _fraction(text: str) -> float:
    """Decimal, so that 7% is 0.07 to the last digit."""
    try:
        found = float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
    except ArithmeticError:
        found = math.nan
    if not math.isfinite(found):
        raise typer.BadParameter(f"{quoted(text)} is not a number such as 0.25 or 25%.")
    return found


@command(
    commands,
    "sgdlm book combine stocks firm growth income macro --date 2024-01-02",
    "sgdlm book combine stocks feeder master=40%",
)
def combine(
    remote: "RemoteModel",
    book: BookName,
    held: Annotated[
        list[str],
        typer.Argument(
            metavar="HELD...", help="The books that it holds, or parts as in macro=40%."
        ),
    ],
    date: Annotated[
        dt.date | None,
        date_option(
            "Held from this close, where its profit and record start. By default the last."
        ),
    ] = None,
    benchmark: Annotated[str | None, typer.Option(help="A symbol or another book.")] = None,
    currency: Annotated[str | None, typer.Option(help="The currency to report in.")] = None,
    cash: Annotated[float | None, typer.Option(help="Its own cash.")] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
    as_json: JsonFlag = False,
) -> None:
    """State that a book holds other books and nothing else, as a firm holds its funds."""
    positions: dict[str, Any] = {}
    for name, cut, part in (each.partition("=") for each in held):
        if name in positions:
            raise InputError(f"Name {quoted(name)} only once.")
        positions[name] = {"book": name} | ({"quantity": _fraction(part)} if cut else {})
    terms = {"date": date, "benchmark": benchmark, "currency": currency, "cash": cash}
    write = partial(remote.book(book).hold, positions, wait=wait, **terms)
    receipt = reviewed(remote, write, dry_run=dry_run, yes=yes, as_json=as_json)
    for note in receipt["notes"]:
        print_note(note)
    (print_json if as_json else print_holdings)(receipt)


add_question(
    commands,
    "profit",
    books.ProfitQuestion,
    views.print_profit,
    "sgdlm book profit stocks main --start 2024-05-31 --by sector",
)
add_question(
    commands, "limits", books.LimitsQuestion, views.print_limits, "sgdlm book limits stocks main"
)


@command(
    commands,
    "sgdlm book set-limit stocks main sectors --measure weight --by sector --max 25%",
    "sgdlm book set-limit stocks main ucits --preset ucits-absolute",
    name="set-limit",
)
@asking(books.NewLimit, max=_fraction, min=_fraction)
def set_limit(
    remote: "RemoteModel",
    asked: dict[str, Any],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
    as_json: JsonFlag = False,
) -> None:
    """Bound one of a book's figures, which is then checked at every close.

    Give a measure with a max or a min, or a preset. It replaces any limit of that name.
    """
    from sgdlm.client import NotFoundError, RefusedError

    book, name = remote.book(asked.pop("book")), asked["limit"]
    write = partial(book.set_limit, wait=wait, **asked)
    receipt = reviewed(remote, write, dry_run=dry_run, yes=yes, as_json=as_json)
    print_warnings(receipt["warnings"])
    if as_json:
        print_json(receipt)
        return
    print_note(f"Set the limit {name}.")
    # How it stands shows at once whether 25 was meant as 25%.
    with suppress(NotFoundError, RefusedError):
        if check := book.limits()["limits"].get(name):
            print(f"{standing(check)}.")


@command(commands, "sgdlm book delete-limit stocks main sectors", name="delete-limit")
@asking(books.LimitDeletion)
def delete_limit(
    remote: "RemoteModel",
    asked: dict[str, Any],
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
) -> None:
    """End a limit. Earlier closes keep their checks."""
    write = partial(remote.book(asked.pop("book")).delete_limit, wait=wait, **asked)
    print_warnings(reviewed(remote, write, dry_run=dry_run, yes=yes)["warnings"])
    print_note(f"Ended the limit {asked['limit']}.")
