"""`sgdlm book`: state what you hold, and ask about its risk."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import book_views as views
from sgdlm.cli.output import JsonFlag, print_json, print_note
from sgdlm.cli.reading import with_reading_flags
from sgdlm.cli.remote import ModelName, Url, WaitSeconds, connect, date_option
from sgdlm.errors import InputError
from sgdlm.files.statements.options import PositionOptions
from sgdlm.tables import table_in, to_csv

if TYPE_CHECKING:
    from sgdlm.client import RemoteBook

app, commands = typer.Typer(), typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(
    commands,
    name="book",
    help="""State what you hold, and see its risk in money.

    \b
    Example:
      sgdlm book hold stocks main positions.csv
      sgdlm book risk stocks main
    """,
)

BookName = Annotated[str, typer.Argument(metavar="BOOK", help="The book's name.")]
PastDate = Annotated[dt.date | None, date_option("A past close. The latest by default.")]
Horizon = Annotated[int, typer.Option(min=1, help="Trading days over which positions are held.")]
Level = Annotated[float, typer.Option(help="The confidence of the value at risk.")]
By = Annotated[str | None, typer.Option(help="A tag by which to group positions, or currency.")]
Csv = Annotated[
    str | None,
    typer.Option(metavar="TABLE", help="Print one table as CSV, such as positions or summary."),
]


@contextmanager
def _opened(url: str | None, model: str, book: str) -> Iterator["RemoteBook"]:
    with connect(url) as client:
        yield client.model(model).book(book)


def _show(
    answer: Mapping[str, Any], view: Callable[[Any], None], as_json: bool, csv: str | None
) -> None:
    if as_json:
        print_json(answer)
    elif csv:
        print(to_csv(table_in(answer, csv)), end="")
    else:
        view(answer)


def _numbers(pairs: list[str], example: str) -> dict[str, float]:
    found: dict[str, float] = {}
    for pair in pairs:
        name, _, text = pair.rpartition("=")
        try:
            amount = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            name = ""
        if not name or name in found:
            raise InputError(f"Cannot take {pair!r}. Give each symbol once, as in {example}.")
        found[name] = amount
    return found


@commands.command()
@partial(with_reading_flags, options=PositionOptions)
def hold(
    model: ModelName,
    book: BookName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A broker's or fund's export.")],
    reading: dict[str, Any],
    date: Annotated[
        dt.date | None, date_option("Held from this close. By default the file's, or the last.")
    ] = None,
    benchmark: Annotated[str | None, typer.Option(help="A symbol or another book.")] = None,
    currency: Annotated[str | None, typer.Option(help="The currency to report in.")] = None,
    value: Annotated[float | None, typer.Option(help="The book's value, for weights.")] = None,
    wait: WaitSeconds = 60,
    url: Url = None,
    as_json: JsonFlag = False,
) -> None:
    """State all that a book holds, from a file. A new name starts a new book.

    \b
    Example:
      sgdlm book hold stocks main positions.csv --date 2024-06-28
    """
    terms = {"date": date, "benchmark": benchmark, "currency": currency, "value": value}
    with _opened(url, model, book) as remote:
        receipt = remote.upload(file, wait=wait, **terms, **reading)
    for note in receipt["notes"]:
        print_note(note)
    _show(receipt, views.print_holdings, as_json, None)


@commands.command("list")
def list_books(
    model: ModelName,
    date: PastDate = None,
    url: Url = None,
    as_json: JsonFlag = False,
    csv: Csv = None,
) -> None:
    """Show each book's value, profit and risk.

    \b
    Example:
      sgdlm book list stocks
    """
    with connect(url) as client:
        books = client.model(model).books(date)
    _show({"books": books}, lambda answer: views.print_books(answer["books"]), as_json, csv)


@commands.command()
def show(
    model: ModelName,
    book: BookName,
    date: PastDate = None,
    url: Url = None,
    as_json: JsonFlag = False,
    csv: Csv = None,
) -> None:
    """Show what a book holds, after splits, dividends and renamings.

    \b
    Example:
      sgdlm book show stocks main
    """
    with _opened(url, model, book) as remote:
        _show(remote.holdings(date), views.print_holdings, as_json, csv)


@commands.command()
def risk(
    model: ModelName,
    book: BookName,
    horizon: Horizon = 1,
    level: Level = 0.99,
    by: By = None,
    date: PastDate = None,
    url: Url = None,
    as_json: JsonFlag = False,
    csv: Csv = None,
) -> None:
    """Show a book's risk in money, and where it comes from.

    \b
    Example:
      sgdlm book risk stocks main --horizon 10 --by sector
    """
    with _opened(url, model, book) as remote:
        _show(
            remote.risk(date, horizon=horizon, level=level, by=by), views.print_risk, as_json, csv
        )


@commands.command()
def backtest(
    model: ModelName,
    book: BookName,
    start: Annotated[dt.date | None, date_option("The first day.")] = None,
    end: Annotated[dt.date | None, date_option("The last day.")] = None,
    level: Level = 0.99,
    url: Url = None,
    as_json: JsonFlag = False,
    csv: Csv = None,
) -> None:
    """Test a book's value at risk against its daily profits.

    \b
    Example:
      sgdlm book backtest stocks main --csv points
    """
    with _opened(url, model, book) as remote:
        _show(remote.backtest(start, end, level=level), views.print_record, as_json, csv)


@commands.command("what-if")
def what_if(
    model: ModelName,
    book: BookName,
    trades: Annotated[list[str], typer.Argument(metavar="SYMBOL=SHARES", help="A sale is < 0.")],
    horizon: Horizon = 1,
    level: Level = 0.99,
    date: PastDate = None,
    url: Url = None,
    as_json: JsonFlag = False,
    csv: Csv = None,
) -> None:
    """Show a book's risk before and after some trades. Nothing is stored.

    \b
    Example:
      sgdlm book what-if stocks main AAPL=-100 KO=250
    """
    if any(pair.endswith("%") for pair in trades):
        raise InputError("Give trades in shares, as in KO=-100.")
    with _opened(url, model, book) as remote:
        answer = remote.what_if(_numbers(trades, "KO=-100"), date, horizon=horizon, level=level)
    _show(answer, views.print_what_if, as_json, csv)


@commands.command()
def hedge(
    model: ModelName,
    book: BookName,
    instrument: Annotated[str, typer.Argument(metavar="SYMBOL", help="What to hedge with.")],
    multiplier: Annotated[float | None, typer.Option(help="The units in one contract.")] = None,
    horizon: Horizon = 1,
    level: Level = 0.99,
    date: PastDate = None,
    url: Url = None,
    as_json: JsonFlag = False,
    csv: Csv = None,
) -> None:
    """Find the trade in one instrument that leaves a book the least volatility.

    \b
    Example:
      sgdlm book hedge stocks main SP500 --multiplier 50
    """
    with _opened(url, model, book) as remote:
        answer = remote.hedge(instrument, date, multiplier=multiplier, horizon=horizon, level=level)
    _show(answer, views.print_what_if, as_json, csv)


@commands.command()
def stress(
    model: ModelName,
    book: BookName,
    moves: Annotated[
        list[str] | None,
        typer.Argument(metavar="SYMBOL=MOVE", help="-10% or -0.1; for a rate, points such as 0.5."),
    ] = None,
    crisis: Annotated[str | None, typer.Option(help="Replay one, such as covid-2020.")] = None,
    start: Annotated[dt.date | None, date_option("Replay from this close.")] = None,
    end: Annotated[dt.date | None, date_option("Replay to this close.")] = None,
    date: PastDate = None,
    url: Url = None,
    as_json: JsonFlag = False,
    csv: Csv = None,
) -> None:
    """Show a book's profit after given moves, or in a replay of the past.

    With no move and no dates, it lists the named crises and the book's worst windows.

    \b
    Example:
      sgdlm book stress stocks main SP500=-10%
    """
    stated = _numbers(moves, "SP500=-10%") if moves else None
    with _opened(url, model, book) as remote:
        if not (stated or crisis or start or end):
            _show(remote.replays(date), views.print_replays, as_json, csv)
            return
        answer = remote.stress(stated, date, start=start, end=end, crisis=crisis)
    _show(answer, views.print_stress_test, as_json, csv)


@commands.command()
def report(
    model: ModelName,
    book: BookName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ending in .html or .xlsx.")],
    horizon: Horizon = 1,
    level: Level = 0.99,
    by: By = None,
    date: PastDate = None,
    url: Url = None,
) -> None:
    """Write a book's one-page report, or its workbook.

    \b
    Example:
      sgdlm book report stocks main report.html
    """
    if (suffix := file.suffix.lower()) not in (".html", ".htm", ".xlsx"):
        raise InputError(f"Cannot tell what {file} is to be. End its name in .html or .xlsx.")
    options: dict[str, Any] = {"horizon": horizon, "level": level, "by": by}
    with _opened(url, model, book) as remote:
        sheets = suffix == ".xlsx"
        data = (
            remote.workbook(date, **options) if sheets else remote.report(date, **options).encode()
        )
    file.write_bytes(data)
    print_note(f"Wrote {file}.")


@commands.command()
def delete(
    model: ModelName,
    book: BookName,
    date: Annotated[dt.date | None, date_option("Only the holdings of this date.")] = None,
    url: Url = None,
) -> None:
    """Delete a book with its record, or take back the holdings of one date.

    \b
    Example:
      sgdlm book delete stocks main
    """
    with _opened(url, model, book) as remote:
        remote.delete(date)
    print_note(f"Deleted {f'the holdings of {date} from ' if date else ''}the book {book}.")
