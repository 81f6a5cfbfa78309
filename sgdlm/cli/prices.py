"""`sgdlm prices`: show price files as they were read."""

import sys
from typing import Any

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_note
from sgdlm.cli.reading import Files, read_files, with_reading_flags
from sgdlm.wording import inert

app = typer.Typer()


@command(app, "sgdlm prices AAPL.csv MSFT.csv > closes.csv")
@with_reading_flags
def prices(files: Files, as_json: JsonFlag = False, *, reading: dict[str, Any]) -> None:
    """Print price files as they were read, as wide CSV.

    Notes on how they were read go to standard error.
    """
    closes = read_files(files, reading)
    if as_json:
        print_json(
            {
                "dates": [day.date() for day in closes.index],
                "closes": {symbol: closes[symbol].to_numpy() for symbol in closes},
                **closes.attrs,
            }
        )
    else:
        if closes.attrs["splits"] or closes.attrs["dividends"]:
            print_note("The CSV below leaves the splits and dividends out. --json has them.")
        closes.rename(columns=inert).to_csv(sys.stdout, lineterminator="\n")
