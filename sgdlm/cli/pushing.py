"""The steps of `sgdlm push`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sgdlm.cli.output import print_note, print_warning
from sgdlm.client import Client, ConflictError, NotFoundError, RefusedError, RemoteModel
from sgdlm.client.values import Document
from sgdlm.errors import InputError
from sgdlm.files.prices.inference import implied_by
from sgdlm.market.pricing_facts import pricing
from sgdlm.market.spelling import renamed, respelt
from sgdlm.prices import read_series
from sgdlm.wording import listed

CORRECTED_DAYS = 10
_REMEDIES = {
    "conflicts": f"--correct takes changes to the last {CORRECTED_DAYS} closes, "
    "--conflicts replace takes all of them, and --conflicts keep takes none.",
    "backfill": "--backfill takes the earlier days, and --start leaves them out.",
}


class Setup(NamedTuple):
    benchmark: str | None
    preset: str | None
    calendar: str | None
    currency: str | None
    settings: dict[str, Any]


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
    if setup.preset or setup.settings:
        from sgdlm.model import preset

        asked = preset(setup.preset or "default", **setup.settings).model_dump(mode="json")
        # Its named predictors show among its settings, and came by no preset.
        compared = asked.keys() - {"external_predictors", "predictor_names"} if setup.preset else ()
        if any(asked[name] != status["settings"][name] for name in {*compared, *setup.settings}):
            whose = "those given" if setup.settings else f"{setup.preset}'s"
            print_warning(f"{model.name} keeps its own settings, which are not {whose}.")


def fitted(model: RemoteModel, prices: pd.DataFrame, new_symbols: str, named: bool) -> pd.DataFrame:
    """The prices under the model's symbols, less those that it lacks and is not to add."""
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
    if new_symbols == "add":
        return prices
    print_note(f"Ignored {listed(unknown)}.")
    return prices.drop(columns=unknown)


def since_first_close(model: RemoteModel, prices: pd.DataFrame, quietly: bool) -> pd.DataFrame:
    """Only a backfill that was asked for may make a model's past longer."""
    first = model.status()["first_close"]
    later = prices[prices.index >= str(first)] if first else prices
    if len(later) in (0, len(prices)):
        return prices
    if not quietly:
        print_note(f"Left out the days before the model's first, {first}. --backfill takes them.")
    return later


def describes_first(model: RemoteModel, table: Path, created: bool) -> bool:
    """Whether the table changes how prices are read. If not, it waits until they are taken."""
    status, described = model.status(), read_series(table)
    if any(map(pricing, described.values())):
        try:
            if model.describe(table, dry_run=True)["changes"]["summary"]:
                return True
        except RefusedError:
            # The prices may yet show that a series is a rate, or bring a volatility's underlying.
            return False
    if created:
        return True
    for symbol, facts in described.items():
        # The upload would warn of what the table is about to settle.
        unsettled = implied_by(symbol).keys() - status["series"].get(symbol, {}).keys()
        if symbol in status["symbols"] and unsettled & facts.keys():
            return True
    with suppress(RefusedError):
        return bool(model.describe(table, dry_run=True)["changes"]["restated_from"])
    return False


def send(model: RemoteModel, prices: pd.DataFrame, **terms: Any) -> Document:
    try:
        return model.post_history(prices, values="prices", **terms)
    except ConflictError as error:
        cause = str(error).rpartition(f" Set {error.option} ")[0] or str(error)
        remedy = _REMEDIES.get(error.option or "", "")
        raise InputError(f"{cause}\nNothing was stored. {remedy}") from None
