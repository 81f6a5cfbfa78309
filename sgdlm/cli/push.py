"""`sgdlm push`: send price files, or fetched prices, to a model."""

import datetime as dt
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_note
from sgdlm.cli.previews import DryRun, Yes, reviewed
from sgdlm.cli.reading import read_files, with_reading_flags
from sgdlm.cli.remote import ModelName, Url, WaitSeconds, connect, date_option
from sgdlm.cli.research_options import assignments
from sgdlm.cli.review import report
from sgdlm.errors import InputError, SgdlmError
from sgdlm.wording import counted, listed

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
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="For a new model: change a setting. Repeat it."
        ),
    ] = None,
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
        Literal["refuse", "add", "skip", "ignore"],
        typer.Option(help="For symbols that the model lacks. `add` backfills; `ignore` is `skip`."),
    ] = "refuse",
    backfill: Annotated[
        bool,
        typer.Option(
            "--backfill", help="Also take prices that stored days lack, and days before the first."
        ),
    ] = False,
    correct: Annotated[
        bool,
        typer.Option("--correct", help="Take changes to the last 10 closes, and keep older ones."),
    ] = False,
    conflicts: Annotated[
        Literal["refuse", "replace", "keep"] | None,
        typer.Option(help="Where the files disagree with any stored close. By default refuse."),
    ] = None,
    start: Annotated[dt.date | None, date_option("Leave out the days before this.")] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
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
    if correct and conflicts:
        raise typer.BadParameter("Give --correct or --conflicts, and not both.")
    from sgdlm.cli import fetching, late_splits, pushing
    from sgdlm.files.prices.adjustment import notes_on_splits

    # The retries outlast a restart of the service.
    with connect(url, retries=5) as client:
        facts = pushing.known_facts(client.model(model), series)
        settings = assignments(changes, "--set factors=10")
        setup = pushing.Setup(benchmark, preset, calendar, currency, settings)
        reading, failed = reading | {"series": facts}, dict[str, str]()
        if source:
            named = [each.strip() for each in (symbols or "").split(",") if each.strip()]
            prices, failed, splits = fetching.fetched(
                client.model(model), source, named, setup, start, backfill, reading
            )
            if new_symbols == "refuse":
                new_symbols = "add" if named else "ignore"
        else:
            prices, splits = _read(files or [], reading, start), ()
        if dry_run and model not in [each["name"] for each in client.models()]:
            _preview_creation(model, prices, as_json)
            return
        terms: dict[str, Any] = {
            "adjusted": adjusted,
            # A symbol that failed on earlier evenings gets those days now.
            "backfill": backfill or bool(source) or new_symbols == "add",
            "new_symbols": "add" if new_symbols == "add" else None,
            "conflicts": "replace" if correct else conflicts,
            "replace_last": pushing.CORRECTED_DAYS if correct else None,
        }
        with pushing.opened(client, model, prices, setup) as (remote, created):
            prices = pushing.fitted(remote, prices, new_symbols, named=bool(symbols))
            # A source gives what lies before the first close only because --start asks for it.
            if terms["backfill"] and not (backfill and (start or not source)):
                prices = pushing.since_first_close(remote, prices, quietly=bool(source))
            review = partial(reviewed, remote, dry_run=dry_run, yes=yes, as_json=as_json)
            if series and pushing.describes_first(remote, series, created):
                report(review(partial(remote.describe, series, wait=0)))
                series = None
            receipt = review(partial(pushing.send, remote, prices, wait=wait, **terms))
            if series:
                report(remote.describe(series, wait=wait))
        correcting = correct or conflicts == "replace"
        declared = late_splits.declare(remote, prices, () if created else splits, correcting, wait)
        status = remote.status()

    # Most of the service's notes are about our upload, and not about the user's files.
    added = receipt["changes"]["series_added"]
    remarks = notes_on_splits(prices, adjusted)
    remarks += [note for note in receipt["notes"] if note.startswith("The model took")]
    report(receipt | {"notes": [f"Added {listed(added)}."] * bool(added) + remarks})
    corrected = sorted({*receipt["changes"]["days_corrected"], *declared})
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


def _preview_creation(model: str, prices: "pd.DataFrame", as_json: bool) -> None:
    days, symbols = len(prices), sorted(prices.columns)
    summary = f"Created {model}, with {len(symbols):,} series and {counted(days, 'day')}."
    if as_json:
        changes = {"summary": [summary], "days_added": days, "series_added": symbols}
        print_json({"model": model, "created": True, "status": "previewed", "changes": changes})
    else:
        print(f"This is what would be done. Nothing was stored.\n  {summary}")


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
    corrected: list[str],
    receipt: dict[str, Any],
    status: dict[str, Any],
) -> str:
    stored, filled = receipt["stored"], receipt["filled"]
    done = [f"created with {len(status['symbols'])} series"] if created else []
    done += [f"corrected {_dates(corrected)}"] if corrected else []
    done += [f"filled in {filled:,} price{'s' * (filled > 1)}"] if filled else []
    done.append(f"stored {stored:,} new day{'s' * (stored > 1)}" if stored else "no new day")
    state = f"{status['pending']:,} pending" if status["pending"] else f"as of {status['as_of']}"
    return f"{model}: {'; '.join(done)}; {state}."


def _dates(dates: list[str]) -> str:
    return ", ".join(dates) if len(dates) <= 10 else f"{len(dates):,} days from {dates[0]}"
