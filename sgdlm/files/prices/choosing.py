"""Chooses each symbol's price among its fields."""

from collections import defaultdict
from typing import NamedTuple

from sgdlm.errors import InputError
from sgdlm.files.prices.header import Header, Label
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.options import RETURNS, ReadOptions
from sgdlm.files.tables.table import Table
from sgdlm.files.tables.vocabulary import (
    Role,
    is_dividend,
    is_field,
    is_price,
    is_split,
    is_yield,
    key,
    role,
)
from sgdlm.wording import quoted


class Pick(NamedTuple):
    label: Label
    factor: int | None  # the column that adjusts this one for splits
    split: int | None = None
    dividend: int | None = None


def pick_prices(header: Header, labels: list[Label], options: ReadOptions) -> list[Pick]:
    """One column for each symbol. A symbol with no price among its fields is left out."""
    table = header.table
    nameless = [label for label in labels if not label.symbol and not label.field]
    if nameless and len(labels) > 1:
        if not any(is_price(label.field) for label in labels):
            column = nameless[0].column + 1
            raise InputError(f"{table.heading}: column {column} has numbers but no name. Name it.")
        labels = [label for label in labels if label not in nameless]
    groups: dict[str, list[Label]] = defaultdict(list)
    for label in labels:
        groups[label.symbol].append(label)
    if len(groups) > 1:
        groups.pop("", None)  # a stray Volume or Year among the symbols

    picks, lone = [], len(groups) == 1
    for group in groups.values():
        if len(group) == 1 and not group[0].field and not lone:
            picks.append(Pick(group[0], None))
            continue
        if not (best := _best_columns(header, group, options)):
            continue
        first, *others = (label.column for label in best)
        if not all(table.cells(other).equals(table.cells(first)) for other in others):
            raise _no_one_price(table, best, options)
        factors = [label.column for label in group if role(label.field) is Role.FACTOR]
        unadjusted = role(best[0].field) is Role.CLOSE
        # Ratios such as 2:1 are text, and belong to the table's one column of prices.
        beside = group + [Label(at, "", header.name(at)) for at in header.textual if lone]
        split, dividend = (
            next((label.column for label in beside if named(label.field)), None)
            for named in (is_split, is_dividend)
        )
        picks.append(Pick(best[0], factors[0] if factors and unadjusted else None, split, dividend))
    if not picks:
        raise _no_one_price(table, labels, options)
    return picks


def best_fields(fields: list[str], options: ReadOptions, place: str) -> list[str]:
    """The fields with the best claim to be the price. More than one is an ambiguity."""
    if options.price_column:
        return [field for field in fields if key(field) == key(options.price_column)]
    roles = {field: role(field) for field in fields}
    yields = [field for field in fields if is_yield(field)]
    if yields and options.kind == "rate":
        return yields
    tiers = [{Role.ADJUSTED}, {Role.CLOSE, Role.PRICE}, {Role.LAST}, {Role.VALUE}]
    if Role.CLOSE not in roles.values():
        tiers[1].add(Role.LAST)
    for tier in [{Role.RETURN}, *tiers] if options.holds_returns else tiers:
        if best := [field for field in roles if roles[field] in tier]:
            return best
    if yields:
        return yields
    if returns := [field for field in roles if roles[field] is Role.RETURN]:
        cause = f"{place}: {quoted(returns[0])} holds returns, not prices."
        raise AmbiguityError(cause, "values", RETURNS)
    return fields if len(fields) == 1 and not is_field(fields[0]) else []


def _best_columns(header: Header, group: list[Label], options: ReadOptions) -> list[Label]:
    if not any(label.field for label in group):
        return group
    prices = [label for label in group if is_price(label.field)]
    if len(prices) > 1 and not options.price_column:
        # An adjusted close that is wholly empty gives way to the close.
        empty = [label for label in prices if not header.has_numbers(label.column)]
        group = [label for label in group if label not in empty or empty == prices]
    best = best_fields([label.field or "close" for label in group], options, header.table.heading)
    return [label for label in group if (label.field or "close") in best]


def _no_one_price(table: Table, labels: list[Label], options: ReadOptions) -> InputError:
    fields = list(dict.fromkeys(label.field for label in labels))
    if len(fields) == 1 and len(labels) > 1 and (is_price(fields[0]) or not is_field(fields[0])):
        return InputError(
            f"{table.heading}: {len(labels)} columns with different prices are called "
            f"{quoted(labels[0].symbol or fields[0])}. Rename or remove all but one."
        )
    if options.price_column:
        cause = f"no column is called {quoted(options.price_column)}"
    elif not table.header:
        cause = "there is no header to say which column, by number, is the close"
    elif any(map(is_price, fields)):
        cause = "more than one column may be the price"
    else:
        cause = "no column is plainly the close"
    return AmbiguityError(f"{table.heading}: {cause}.", "price_column", [*filter(None, fields)])
