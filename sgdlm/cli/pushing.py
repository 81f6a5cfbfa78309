"""The steps of `sgdlm push`."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sgdlm.cli.output import print_note, print_warning
from sgdlm.cli.remote import showing_progress
from sgdlm.client import Client, ConflictError, NotFoundError, RemoteModel
from sgdlm.client.values import Document
from sgdlm.errors import InputError
from sgdlm.market.history import SAME_PRICE
from sgdlm.market.spelling import renamed, respelt
from sgdlm.prices import read_series
from sgdlm.wording import listed

_CORRECTED_DAYS = 10


class Setup(NamedTuple):
    benchmark: str | None
    preset: str | None
    calendar: str | None
    currency: str | None


def known_facts(model: RemoteModel, table: Path | None) -> dict[str, Document]:
    """What the reader must know: which series are rates, and what else they are called."""
    facts: dict[str, Document] = {}
    with suppress(NotFoundError):
        facts = model.status()["series"]
    for symbol, fields in (read_series(table) if table else {}).items():
        facts[symbol] = facts.get(symbol, {}) | fields
    return facts


@contextmanager
def opened(
    client: Client, name: str, prices: pd.DataFrame, setup: Setup
) -> Iterator[tuple[RemoteModel, bool]]:
    """The model, and whether it is new. A new one is removed again if its prices are refused."""
    model, created = client.model(name), False
    try:
        model.status()
    except NotFoundError:
        if prices.shape[1] < 2:
            raise InputError(
                f"A new model needs at least 2 series, and there is only {prices.columns[0]}. "
                "Name all the files, or their folder."
            ) from None
        # Another push may get there first. Sorting makes the order of the columns irrelevant.
        with suppress(ConflictError):
            client.create_model(name, sorted(prices.columns), **setup._asdict())
            created = True
    if not created:
        _check_setup(model, setup)
    try:
        yield model, created
    except InputError:
        if created and not model.status()["closes"]:
            model.delete()
        raise


def _check_setup(model: RemoteModel, setup: Setup) -> None:
    status = model.status()
    for name in ("benchmark", "calendar", "currency"):
        if (asked := getattr(setup, name)) and asked.casefold() != str(status[name]).casefold():
            raise InputError(
                f"{model.name} exists already, and its {name} is {status[name] or 'none'}. "
                f"Leave out --{name}, or push to a new model."
            )
    if setup.preset:
        from sgdlm.model import preset

        if preset(setup.preset).model_dump(mode="json") != status["settings"]:
            print_warning(f"{model.name} keeps its own settings, which are not {setup.preset}'s.")


def fitted(model: RemoteModel, prices: pd.DataFrame, new_symbols: str, named: bool) -> pd.DataFrame:
    """The prices under the model's symbols, once those that it lacks are dealt with."""
    status = model.status()
    known = [*status["symbols"], *status["removed"]]
    prices = renamed(prices, respelt(prices.columns, known))
    unknown = list(prices.columns.difference(known))
    if not unknown:
        return prices
    # A file of a few newcomers alone is plausible. One as wide as the model is another model's.
    newcomers = new_symbols == "add" and 2 * len(unknown) <= len(status["symbols"])
    if not (named or newcomers) and prices.columns.intersection(status["symbols"]).empty:
        raise InputError(
            f"{model.name} has none of {listed(unknown)}. Check the model and the file."
        )
    if new_symbols == "refuse":
        raise InputError(
            f"{model.name} does not have {listed(unknown)}. Use --new-symbols add or ignore."
        )
    if new_symbols == "ignore":
        print_note(f"Ignored {listed(unknown)}.")
        return prices.drop(columns=unknown)
    model.change_symbols(add=unknown, wait=0)
    print_note(f"Added {listed(unknown)}.")
    return prices


def send(
    model: RemoteModel, prices: pd.DataFrame, wait: int, adjusted: bool | None, backfill: bool
) -> Document:
    try:
        with showing_progress(model):
            return model.post_history(
                prices, adjusted=adjusted, backfill=backfill, wait=wait, values="prices"
            )
    except ConflictError as error:
        raise InputError(
            f"{error}\nNo new day was stored. --correct takes changes to the last "
            f"{_CORRECTED_DAYS} closes, and --start leaves out older days."
        ) from None


def correct_recent(model: RemoteModel, prices: pd.DataFrame) -> list[dt.date]:
    """Replace recent closes that the files now give otherwise, or that were missing.

    A series is touched only if it agrees with the stored closes just before those days. If it
    does not, its past was adjusted anew, and a correction would put a false jump in it.
    """
    if not (last := model.status()["last_close"]):
        return []
    recent = prices[prices.index <= str(last)].tail(_CORRECTED_DAYS + 1)
    stored: dict[pd.Timestamp, pd.Series[float]] = {}
    for date in recent.index:
        with suppress(NotFoundError):
            stored[date] = model.closes(date)
    if not stored:
        return []
    ours = pd.DataFrame(stored).T
    recent = recent[recent.index >= ours.index[0]].reindex(columns=ours.columns)
    first_ratio = (recent / ours).bfill().iloc[0]
    split = {symbol for close in list(stored.values())[1:] for symbol in close.attrs["splits"]}
    agreeing = first_ratio.index[np.isclose(first_ratio, 1, rtol=SAME_PRICE, atol=0)]
    steady = agreeing.difference(list(split))
    corrected = []
    for date in recent.index[1:]:
        old = stored.get(date, pd.Series(np.nan, ours.columns))
        offered = recent.loc[date].reindex(steady.intersection(old.index)).dropna()
        changed = offered[~np.isclose(offered, old[offered.index], rtol=SAME_PRICE, atol=0)]
        if len(changed):
            model.correct_close(date, changed.combine_first(old), wait=0)
            corrected.append(date.date())
    return corrected
