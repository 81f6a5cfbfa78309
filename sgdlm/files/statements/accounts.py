"""Chooses among the accounts of a file, and scales the weights of one."""

import math
from collections import defaultdict

from sgdlm.errors import InputError
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Origin
from sgdlm.wording import quoted

_SIZES = ("quantity", "value", "base_value")


def accounts_of(lines: list[Lot]) -> list[str]:
    return list(filter(None, dict.fromkeys(line.account for line in lines)))


def part_whole_tables(lines: list[Lot], others: list[Lot], page: Page) -> None:
    """Among several tables, one whose weights make a whole is an account of its own."""
    weights: dict[int, float] = defaultdict(float)
    for line in lines:
        weights[line.table] += line.amount("weight") or 0
    whole = {at for at, w in weights.items() if any(abs(w / all_ - 1) < 0.02 for all_ in (1, 100))}
    for line in lines + others if len(whole) > 1 else ():
        if line.table in whole and not line.accounts:
            table = page.tables[line.table]
            line.accounts = [table.title or f"line {table.header.line}"]


def of_one_account(lines: list[Lot], wanted: str, origin: Origin) -> list[Lot]:
    """By its whole name or number, or else by a part that only one account has."""
    wanted_text = wanted.casefold()
    for fits in (wanted_text.__eq__, lambda name: wanted_text in name):
        found = [line for line in lines if any(fits(name.casefold()) for name in line.accounts)]
        if len(accounts_of(found)) == 1:
            return found
    if not (every := accounts_of(lines)):
        raise InputError(f"{origin} names no account, so none can be chosen. Leave account out.")
    raise AmbiguityError(f"{origin} has no one account {quoted(wanted)}.", "account", every)


def scale_weights(lines: list[Lot], page: Page, options: PositionOptions) -> None:
    """Make them fractions of the whole, or drop them if they cannot be and are not needed."""
    if not (weighed := [line for line in lines if "weight" in line.numbers]):
        return
    origin = page.origin
    needed = any(line.numbers.keys().isdisjoint(_SIZES) for line in weighed)
    accounts = list(dict.fromkeys(line.account for line in weighed))
    scale = _scale(weighed, origin, options) if len(accounts) == 1 else None
    if scale is None and needed and len(accounts) > 1:
        cause = f"{origin} gives the weights of {len(accounts)} accounts, which cannot be summed."
        raise AmbiguityError(cause, "account", accounts_of(weighed))
    net = math.fsum(line.numbers["weight"] for line in weighed)
    if scale is None and needed:
        cause = f"The weights sum to {net:.4g}, so they may be fractions or percent."
        raise AmbiguityError(cause, "weights", ("percent", "fraction"))
    for line in weighed:
        weight = line.numbers.pop("weight")
        if scale:
            line.numbers["weight"] = weight / (100 if line.units.get("weight") == "%" else scale)
    net = math.fsum(line.amount("weight") or 0 for line in weighed)
    again = len({line.name for line in weighed}) < len(weighed)
    if again and net > 1.9 and abs(net - round(net)) < 0.03:
        page.warn(
            f"The weights sum to {net:.0%} and not 100%, and some holdings come twice, so the file "
            "may list several funds or days. If so, keep one, or name each in a column Account."
        )
    if scale and needed:
        unit = "fractions" if scale == 1 else "percent"
        origin.notes.append(f"Read the weights as {unit}. They sum to {net:.1%}.")


def _scale(lines: list[Lot], origin: Origin, options: PositionOptions) -> int | None:
    if options.weights:
        return 100 if options.weights == "percent" else 1
    weights = [line.amount("weight") or 0 for line in lines if line.units.get("weight") != "%"]
    net, gross = math.fsum(weights), math.fsum(map(abs, weights))
    if gross > 2000:  # more than a book of any leverage
        return None
    if not any(weights) or (gross > 10 and abs(net - 1) > 0.02):
        return 100
    if len(weights) < len(lines):  # 5% beside a bare 0.5
        return None
    # A workbook keeps 5% as 0.05, whatever its heading says.
    if abs(net - 1) <= 0.02 and gross <= 10:
        return 1
    if lines[0].units.get("weight") == "percent":
        return 100 if origin.unit == "line" else None
    return 1 if gross <= 1.02 else None
