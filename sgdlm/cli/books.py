"""`sgdlm book`: state what you hold, and ask about its risk."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import book_views as views
from sgdlm.cli.commands import command, group
from sgdlm.cli.output import JsonFlag, moment, print_json, print_note, print_table
from sgdlm.cli.previews import DryRun, Yes, reviewed
from sgdlm.cli.questions import add_question, asking
from sgdlm.cli.reading import with_reading_flags
from sgdlm.cli.remote import WaitSeconds, date_option
from sgdlm.errors import InputError
from sgdlm.files.statements.options import PositionOptions
from sgdlm.operations import books
from sgdlm.operations.activity import StatementsQuestion

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

app = typer.Typer()
commands = group(
    app,
    "book",
    "State what you hold, and see its risk in money.",
    "sgdlm book hold stocks main positions.csv",
    "sgdlm book risk stocks main",
)

BookName = Annotated[str, typer.Argument(metavar="BOOK", help="The book's name.")]


@command(commands, "sgdlm book hold stocks main positions.csv --date 2024-06-28")
@partial(with_reading_flags, options=PositionOptions)
def hold(
    remote: "RemoteModel",
    book: BookName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A broker's or fund's export.")],
    reading: dict[str, Any],
    date: Annotated[
        dt.date | None, date_option("Held from this close. By default the file's, or the last.")
    ] = None,
    benchmark: Annotated[str | None, typer.Option(help="A symbol or another book.")] = None,
    currency: Annotated[str | None, typer.Option(help="The currency to report in.")] = None,
    value: Annotated[float | None, typer.Option(help="The book's value, for weights.")] = None,
    match: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=SYMBOL", help="The series that a position is. Repeat it."),
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
    as_json: JsonFlag = False,
) -> None:
    """State all that a book holds, from a file. A new name starts a new book."""
    terms = {"date": date, "benchmark": benchmark, "currency": currency, "value": value}
    chosen = {"matches": _choices(remote, match)} if match else {}
    write = partial(remote.book(book).upload, file, wait=wait, **terms, **chosen, **reading)
    receipt = reviewed(remote, write, dry_run=dry_run, yes=yes, as_json=as_json)
    for note in receipt["notes"]:
        print_note(note)
    (print_json if as_json else views.print_receipt)(receipt)


def _choices(remote: "RemoteModel", pairs: list[str]) -> dict[str, str | None]:
    """Names such as ES=F and symbols such as EURUSD=X hold the sign too."""
    symbols, found = {"", *remote.status()["symbols"]}, dict[str, str | None]()
    for pair in pairs:
        cuts = [(pair[:at], pair[at + 1 :]) for at, each in enumerate(pair) if each == "=" and at]
        if not cuts:
            raise InputError(f"Cannot take {pair!r}. Write NAME=SYMBOL, or NAME= to leave it out.")
        name, symbol = next((cut for cut in cuts if cut[1] in symbols), cuts[0])
        found[name] = symbol or None
    return found


@command(commands, "sgdlm book match stocks main MRK=MRK.DE")
def match(
    remote: "RemoteModel",
    book: BookName,
    pairs: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME=SYMBOL", help="With no symbol, the position is left out."),
    ] = None,
    date: Annotated[
        dt.date | None, date_option("Correct the holdings of this close, and all later ones.")
    ] = None,
    forget: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Match it afresh. Repeat it.")
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
    as_json: JsonFlag = False,
) -> None:
    """Say which series some positions are. The book remembers it for later files."""
    chosen = _choices(remote, pairs or [])
    write = partial(remote.book(book).match, chosen, date, forget=forget, wait=wait)
    receipt = reviewed(remote, write, dry_run=dry_run, yes=yes, as_json=as_json)
    (print_json if as_json else views.print_matches)(receipt)


def _print_statements(answer: dict[str, Any]) -> None:
    rows = [
        (
            each["date"],
            each["positions"],
            moment(each["at"]),
            each["key"],
            each["activity"],
            "It counts once that close has come." * each["waiting"],
        )
        for each in answer["statements"]
    ]
    print_table(("Held from", "Positions", "Stored (UTC)", "Key", "Entry", ""), rows)


for _name, _question, _view, _rest in (
    ("list", books.BooksQuestion, views.print_books, ""),
    ("show", books.HeldQuestion, views.print_holdings, " main"),
    ("matches", books.MatchesQuestion, views.print_matches, " main"),
    ("statements", StatementsQuestion, _print_statements, " main"),
    (
        "risk",
        books.BookRiskQuestion,
        views.print_risk,
        " main --horizon 10 --by sector --factors SP500",
    ),
    ("backtest", books.BacktestQuestion, views.print_record, " main --csv points"),
    ("what-if", books.WhatIfQuestion, views.print_what_if, " main AAPL=-100 KO=250"),
    ("hedge", books.HedgeQuestion, views.print_what_if, " main SP500 --multiplier 50"),
    ("ladder", books.LadderQuestion, views.print_ladder, " main --market SP500"),
):
    add_question(commands, _name, _question, _view, f"sgdlm book {_name} stocks{_rest}")
add_question(
    commands,
    "stress",
    books.StressTestQuestion,
    views.print_stress_test,
    "sgdlm book stress stocks main SP500=-10% US10Y=+100bp",
    argument="moves",
    unasked=(books.ReplaysQuestion, views.print_replays),
)


@command(commands, "sgdlm book report stocks main report.html")
@asking(books.ReportQuestion)
def report(
    remote: "RemoteModel",
    asked: dict[str, Any],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ending in .html or .xlsx.")],
) -> None:
    """Write a book's one-page report, or its workbook."""
    book, labelled = remote.book(asked.pop("book")), asked.pop("labelled", None)
    workbook = partial(book.workbook, **asked, labelled=labelled)
    save_report(file, partial(book.report, **asked), workbook)


def save_report(file: Path, page: Callable[[], str], workbook: Callable[[], bytes]) -> None:
    if (suffix := file.suffix.lower()) not in (".html", ".htm", ".xlsx"):
        raise InputError(f"Cannot tell what {file} is to be. End its name in .html or .xlsx.")
    file.write_bytes(workbook() if suffix == ".xlsx" else page().encode())
    print_note(f"Wrote {file}.")


@command(commands, "sgdlm book delete stocks main")
def delete(
    remote: "RemoteModel",
    book: BookName,
    date: Annotated[dt.date | None, date_option("Only the holdings of this date.")] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
) -> None:
    """Delete a book, or take back the holdings of one date. What was published stays."""
    reviewed(remote, partial(remote.book(book).delete, date), dry_run=dry_run, yes=yes)
    print_note(f"Deleted {f'the holdings of {date} from ' if date else ''}the book {book}.")
