"""`sgdlm push`: send price files, or fetched prices, to a model."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_note
from sgdlm.cli.reading import read_files, with_reading_flags
from sgdlm.cli.remote import ModelName, Url, WaitSeconds, connect, date_option
from sgdlm.cli.review import report
from sgdlm.errors import InputError, SgdlmError
from sgdlm.wording import listed

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer()


@command(
    app,
    "sgdlm push stocks closes.csv --benchmark SPY --calendar XNYS",
    "sgdlm push stocks --from yahoo --symbols AAPL,KO,XOM --benchmark SPY",
)
@with_reading_flags
def push(
    model: ModelName,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="Price files, or folders of them.")
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="SOURCE", help="Fetch the prices from yahoo, or from a file's URL."
        ),
    ] = None,
    symbols: Annotated[
        str | None,
        typer.Option(help="With --from: what to fetch, such as SPY,KO. By default the model's."),
    ] = None,
    benchmark: Annotated[
        str | None, typer.Option(help="For a new model: the symbol of a market index.")
    ] = None,
    preset: Annotated[str | None, typer.Option(help="For a new model: its settings.")] = None,
    calendar: Annotated[
        str | None, typer.Option(help="For a new model: an exchange calendar, such as XNYS.")
    ] = None,
    currency: Annotated[
        str | None, typer.Option(help="For a new model: its base currency, such as USD.")
    ] = None,
    series: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Facts about series, such as symbol,sector,currency."),
    ] = None,
    adjusted: Annotated[
        bool | None,
        typer.Option(
            "--adjusted/--unadjusted", help="Whether the files hold no splits. By default inferred."
        ),
    ] = None,
    new_symbols: Annotated[
        Literal["refuse", "add", "ignore"],
        typer.Option(help="What to do with symbols that the model does not have. `add` backfills."),
    ] = "refuse",
    backfill: Annotated[
        bool,
        typer.Option(
            "--backfill", help="Also take prices for stored days on which a symbol has none."
        ),
    ] = False,
    correct: Annotated[
        bool,
        typer.Option("--correct", help="Take the files' changes to the last 10 stored closes."),
    ] = False,
    start: Annotated[dt.date | None, date_option("Leave out the days before this.")] = None,
    wait: WaitSeconds = 900,
    url: Url = None,
    as_json: JsonFlag = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Add the new days in price files or at a source to a model, creating it if need be.

    It is safe to run each evening on a growing file: days that are stored are checked and
    skipped, and a past that was adjusted anew for splits or dividends is joined with no jump.
    """
    if bool(files) == bool(source) or (symbols and not source):
        raise typer.BadParameter(
            "Name price files, or else a source with --from and any --symbols."
        )
    from sgdlm.cli import fetching, pushing
    from sgdlm.files.prices.adjustment import notes_on_splits

    # The retries outlast a restart of the service.
    with connect(url, retries=5) as client:
        facts = pushing.known_facts(client.model(model), series)
        setup = pushing.Setup(benchmark, preset, calendar, currency)
        reading, failed = reading | {"series": facts}, dict[str, str]()
        if source:
            named = [each.strip() for each in (symbols or "").split(",") if each.strip()]
            prices, failed = fetching.fetched(
                client.model(model), source, named, setup, start, backfill, reading
            )
            # A symbol that failed on earlier evenings gets those days now.
            backfill = True
            if new_symbols == "refuse":
                new_symbols = "add" if named else "ignore"
        else:
            prices = _read(files or [], reading, start)
        with pushing.opened(client, model, prices, setup) as (remote, created):
            prices = pushing.fitted(remote, prices, new_symbols, named=bool(symbols))
            if series:
                report(remote.describe(series, wait=0))
            corrected = pushing.correct_recent(remote, prices) if correct else []
            receipt = pushing.send(remote, prices, wait, adjusted, backfill or new_symbols == "add")
        status = remote.status()

    # The service's notes are about our upload, and not about the user's files.
    report(receipt | {"notes": (remarks := notes_on_splits(prices, adjusted))})
    if as_json:
        done = {"model": model, "created": created, "corrected": corrected, "failed": failed}
        notes = prices.attrs["notes"] + remarks
        print_json(receipt | done | {"as_of": status["as_of"], "notes": notes})
    else:
        print(_summary(model, created, corrected, receipt, status))
        if created:
            print_note(f"Next: `sgdlm forecast {model}`, or open {client.url}/")
    if wait and receipt["status"] != "processed":
        raise SgdlmError(
            f"The closes are stored, but {status['pending']} were not processed within {wait} s. "
            "Check that a worker is running, or allow a longer --wait."
        )
    if failed:
        raise SgdlmError(f"Could not fetch {listed(failed)}. The other prices are stored.")


def _read(files: list[Path], reading: dict[str, Any], start: dt.date | None) -> "pd.DataFrame":
    before = _fingerprint(files)
    prices = read_files(files, reading)
    if _fingerprint(files) != before:
        raise InputError("The files changed while they were read. Push once they are written.")
    if start and (prices := prices[prices.index >= str(start)]).empty:
        raise InputError(f"The files have no day from {start} on. Choose an earlier --start.")
    return prices


def _fingerprint(files: list[Path]) -> list[tuple[int, int]]:
    paths = (
        each for file in files for each in (sorted(file.rglob("*")) if file.is_dir() else [file])
    )
    return [
        (stat.st_size, stat.st_mtime_ns)
        for stat in (each.stat() for each in paths if each.is_file())
    ]


def _summary(
    model: str,
    created: bool,
    corrected: list[dt.date],
    receipt: dict[str, Any],
    status: dict[str, Any],
) -> str:
    stored, filled = receipt["stored"], receipt["filled"]
    done = [f"created with {len(status['symbols'])} series"] if created else []
    done += [f"corrected {', '.join(map(str, corrected))}"] if corrected else []
    done += [f"filled in {filled:,} price{'s' * (filled > 1)}"] if filled else []
    done.append(f"stored {stored:,} new day{'s' * (stored > 1)}" if stored else "no new day")
    state = f"{status['pending']:,} pending" if status["pending"] else f"as of {status['as_of']}"
    return f"{model}: {'; '.join(done)}; {state}."
