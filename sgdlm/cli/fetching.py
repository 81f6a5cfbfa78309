"""What `sgdlm push --from` asks of its source."""

import datetime as dt
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sgdlm.cli.output import print_note, print_warning, progress
from sgdlm.cli.pushing import Setup
from sgdlm.client import NotFoundError, RemoteModel
from sgdlm.errors import InputError
from sgdlm.files.fetching.retries import explained
from sgdlm.files.fetching.sources import Fetched, by_symbol, fetch
from sgdlm.files.fetching.wanted import Wanted


def fetched(
    model: RemoteModel,
    source: str,
    named: list[str],
    setup: Setup,
    start: dt.date | None,
    whole: bool,
    reading: dict[str, Any],
) -> Fetched:
    """The closes that the model lacks, with an overlap. With `whole`, its past days too."""

    def priced_on(date: dt.date) -> set[str]:
        with suppress(NotFoundError):
            return set(model.closes(date).dropna().index)
        return set()

    try:
        status = model.status()
    except NotFoundError:
        if by_symbol(source) and not (named := named or list(reading["series"])):
            raise InputError(
                f"There is no model {model.name} yet. Name its series with --symbols or --series."
            ) from None
        named = (
            list(dict.fromkeys([*named, setup.benchmark])) if named and setup.benchmark else named
        )
        wanted, calendar = Wanted(named, start), setup.calendar
    else:
        wanted, calendar = Wanted.by(status, priced_on, named, start), status["calendar"]
        wanted = replace(wanted, recent={}) if whole else wanted
    with progress("Fetching", len(wanted.symbols) if by_symbol(source) else None) as done:
        prices, failed, splits = fetch(source, wanted, calendar, reading, done)
    if named and not by_symbol(source):
        failed = {
            each: "the file has no such symbol" for each in wanted.symbols if each not in prices
        }
        prices = prices[[each for each in wanted.symbols if each in prices]].dropna(how="all")
    for note in prices.attrs["notes"]:
        print_note(note)
    for sentence in explained(failed):
        print_warning(sentence)
    if prices.empty:
        raise InputError("The source has no final close of these symbols yet. Nothing was stored.")
    return Fetched(prices, failed, splits)
