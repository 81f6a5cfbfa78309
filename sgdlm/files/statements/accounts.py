"""From the lines of any number of accounts to one holding of each instrument."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.statement import MEASURES, Holding
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Origin
from sgdlm.market.spelling import look
from sgdlm.wording import listed, quoted


def account_of(line: Lot) -> str:
    return "".join(line.accounts[:1])


def of_one_account(lines: list[Lot], wanted: str, origin: Origin) -> list[Lot]:
    """By its whole name or number, or else by a part that only one account has."""
    wanted_text = wanted.casefold()
    for fits in (wanted_text.__eq__, lambda name: wanted_text in name):
        found = [line for line in lines if any(fits(name.casefold()) for name in line.accounts)]
        if len(set(map(account_of, found))) == 1:
            return found
    every = list(filter(None, dict.fromkeys(map(account_of, lines))))
    raise AmbiguityError(f"{origin} has no one account {quoted(wanted)}.", "account", every)


def scale_weights(lines: list[Lot], origin: Origin, options: PositionOptions) -> None:
    """Make them fractions of the whole, or drop them if they cannot be and are not needed."""
    if not (weighed := [line for line in lines if "weight" in line.numbers]):
        return
    needed = any(line.numbers.keys().isdisjoint(("quantity", "value")) for line in weighed)
    accounts = list(dict.fromkeys(map(account_of, weighed)))
    scale = _scale(weighed, origin, options) if len(accounts) == 1 else None
    if scale is None and needed and len(accounts) > 1:
        cause = f"{origin} gives the weights of {len(accounts)} accounts, which cannot be summed."
        raise AmbiguityError(cause, "account", accounts)
    net = math.fsum(line.numbers["weight"] for line in weighed)
    if scale is None and needed:
        cause = f"The weights sum to {net:.4g}, so they may be fractions or percent."
        raise AmbiguityError(cause, "weights", ("percent", "fraction"))
    for line in weighed:
        weight = line.numbers.pop("weight")
        if scale:
            line.numbers["weight"] = weight / (100 if line.units.get("weight") == "%" else scale)
    if scale and needed:
        sizes = ((line.numbers["weight"], line.short) for line in weighed)
        net = math.fsum(-abs(weight) if short else weight for weight, short in sizes)
        unit = "fractions" if scale == 1 else "percent"
        origin.notes.append(f"Read the weights as {unit}. They sum to {net:.1%}.")


def _scale(lines: list[Lot], origin: Origin, options: PositionOptions) -> int | None:
    if options.weights:
        return 100 if options.weights == "percent" else 1
    weights = [line.numbers["weight"] for line in lines if line.units.get("weight") != "%"]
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


def summed(holdings: list[Holding], notes: list[str]) -> tuple[Holding, ...]:
    """One ticker may be two companies on two exchanges, so more than the name must agree."""
    groups = defaultdict(list)
    for each in holdings:
        market = (each.tags.get(tag) for tag in ("exchange", "country", "market_currency"))
        same = (look(each.name), each.identifiers[1:], each.kind, each.currency, each.multiplier)
        # Rows that are sized in different ways cannot be added.
        sized = (each.quantity is None, each.quantity is None and each.value is None)
        groups[(*same, *market, *sized)].append(each)
    if several := [group[0].name for group in groups.values() if len(group) > 1]:
        notes.append(f"Summed the rows of {listed(dict.fromkeys(several))}.")
    sums = [_sum(group) for group in groups.values()]
    shared, taken = Counter(each.name for each in sums), Counter[str]()
    for at, each in enumerate(sums):
        name = each.name
        if shared[name] > 1:
            name += f" ({each.tags.get('exchange') or each.currency or each.kind})"
        taken[name] += 1
        sums[at] = replace(each, name=name if taken[name] == 1 else f"{name} {taken[name]}")
    return tuple(sums)


def _sum(group: list[Holding]) -> Holding:
    first = group[0]
    totals: dict[str, Any] = {}
    for what in MEASURES:
        sizes = [getattr(each, what) for each in group]
        totals[what] = None if None in sizes else math.fsum(sizes)
    tags = {k: v for k, v in first.tags.items() if all(e.tags.get(k, v) == v for e in group)}
    return replace(first, tags=tags, **totals)
