"""A table's own splits and dividends, and whether its prices still hold them.

Vendors list both beside raw prices and beside adjusted ones, under the same names. To apply one
twice would make a false jump, so the prices have the last word.
"""

import datetime as dt
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from sgdlm.arrays import Vector
from sgdlm.files.prices.body import PriceBody
from sgdlm.files.tables.dates import dates_of
from sgdlm.files.tables.grid import Cells, as_cells, distinct
from sgdlm.files.tables.numbers import read_numbers
from sgdlm.files.tables.vocabulary import Role, role
from sgdlm.wording import listed

_RATIO = re.compile(r"(?i)([\d.,]+)\s*(?::|/|-?for-?)\s*([\d.,]+)")
_PLAIN_TO_SEE = 0.2  # a log ratio that an ordinary day's move cannot hide or mimic


class DeclaredAction(NamedTuple):
    moment: int
    symbol: str
    size: float  # new shares for each old one, or cash for each share


@dataclass(frozen=True)
class Actions:
    adjusted: bool | None = None  # False: `splits` are all that the prices hold
    splits: list[DeclaredAction] = field(default_factory=list)
    dividends: list[DeclaredAction] = field(default_factory=list)


def read_actions(body: PriceBody, prices: Vector, mark: str) -> Actions:
    layout, rows = body.layout, body.rows
    grid, picks = layout.table.grid, layout.picks
    by_name = [role(pick.label.field) is Role.ADJUSTED or pick.factor is not None for pick in picks]
    adjusted = True if all(by_name) or grid.origin.adjusted else None
    if all(pick.split is None and pick.dividend is None for pick in picks):
        saved = (_saved(each, body, prices) for each in (grid.origin.splits, grid.origin.dividends))
        return Actions(adjusted or grid.origin.adjusted, *saved)

    def sizes(columns: list[int | None]) -> Vector:
        cells = grid.take(rows, [grid.width if at is None else at for at in columns])
        return _sizes(cells, mark)

    days = pd.DataFrame(
        {
            "symbol": np.array(body.symbols, dtype=object)[body.series],
            "moment": np.repeat(body.moments, len(picks)),
            "price": prices,
            "split": sizes([pick.split for pick in picks]),
            "dividend": sizes([pick.dividend for pick in picks]),
            "raw": ~np.tile(by_name, len(rows)),
        }
    )
    notes = grid.origin.notes
    unreadable = np.isinf(days["split"]).any()
    days = _on_priced_days(days)
    splits, certain = _splits(days, notes)
    if unreadable:
        notes.append("Left out splits that cannot be read. Write a 2-for-1 split as 2 or 2:1.")
    accounted = all(pick.split is not None or own for pick, own in zip(picks, by_name, strict=True))
    if not certain or unreadable:
        adjusted = True if adjusted and certain else None
    elif accounted:
        adjusted = splits.empty
    if layout.adjusts_in_place and splits.empty:
        days["raw"] &= _in_whole_cents(days)
    return Actions(adjusted, _listed(splits, "split"), _listed(_dividends(days, notes), "dividend"))


def _saved(
    dated: dict[dt.date, dict[str, float]], body: PriceBody, prices: Vector
) -> list[DeclaredAction]:
    """Those of a saved frame's actions that fall on its prices, since it may have been cut."""
    if not dated:
        return []
    rows = {day: row for row, day in enumerate(dates_of(body.moments))}
    owners, priced = (each.reshape(len(body.rows), -1) for each in (body.series, prices > 0))
    actions = []
    for date in dated.keys() & rows.keys():
        present = {body.symbols[at] for at in owners[rows[date]][priced[rows[date]]]}
        moment = int(body.moments[rows[date]])
        actions += [
            DeclaredAction(moment, name, dated[date][name]) for name in present & set(dated[date])
        ]
    return actions


def _sizes(cells: Cells, mark: str) -> Vector:
    """Numbers, or ratios such as 3:2. NaN where there is none, and infinity for other text."""
    texts, codes = distinct(cells)
    pairs = [found.groups() if (found := _RATIO.fullmatch(text)) else (text, "1") for text in texts]
    above, below = (read_numbers(as_cells(each)) for each in zip(*pairs, strict=True))
    with np.errstate(all="ignore"):
        sizes = above.values(mark) / below.values(mark)
    sizes = np.where(above.unreadable | above.percent | (sizes < 0), np.inf, sizes)
    return np.where(sizes > 0, sizes, np.nan)[codes]


def _on_priced_days(days: pd.DataFrame) -> pd.DataFrame:
    """Each price and its log move. What falls on a day with no price waits for the next one."""
    days = days.replace(np.inf, np.nan).drop_duplicates().sort_values("moment", kind="stable")
    days["moment"] = days["moment"].where(days["price"] > 0).groupby(days["symbol"]).bfill()
    days = days.groupby(["symbol", "moment"], as_index=False).agg(
        {"price": "last", "split": "prod", "dividend": "sum", "raw": "last"}
    )
    days["move"] = np.log(days["price"] / days.groupby("symbol")["price"].shift())
    return days


def _splits(days: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, bool]:
    """The splits that the prices hold, and whether that is the whole story."""
    stated = days["split"] != 1
    if (stated & (days["split"] == days.groupby("symbol")["split"].shift())).any():
        notes.append("Left out the column of splits, which repeats its ratio from day to day.")
        return days[:0], False
    splits = days[stated]
    ratio, move = np.log(splits["split"]), splits["move"]
    # Positive where the move is nearer to the split's than to none.
    evidence = move**2 - (move + ratio) ** 2
    plain = (ratio.abs() > _PLAIN_TO_SEE) & move.notna()
    # A file treats all its splits alike, so those that are plain to see settle the rest.
    held = (evidence > 0).where(plain, splits["raw"] & (evidence[splits["raw"]].sum() >= 0))
    against = plain & ((move - ratio).abs() < move.abs())
    if against.any():
        names = listed(splits["symbol"][against].unique())
        notes.append(f"Left out splits of {names}, whose prices move the other way on that day.")
    if already := int((~held & ~against).sum()):
        notes.append(f"The prices are adjusted already for {already} split(s) that are listed.")
    # A split on the first day lies between this file and whatever was stored before it.
    return splits[held], not against.any() and not (move.isna() & ~held).any()


def _in_whole_cents(days: pd.DataFrame) -> "pd.Series[bool]":
    """Whether a series' prices before its dividends are as traded, which adjusted ones are not."""
    last = days["moment"].where(days["dividend"] > 0).groupby(days["symbol"]).transform("max")
    odd = ~np.isclose(days["price"], days["price"].round(2), rtol=2e-7, atol=0)
    share = pd.Series(odd, days.index).where(days["moment"] < last).astype(float)
    return ~(share.groupby(days["symbol"]).transform("mean") > 0.5)


def _dividends(days: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    paid = days["dividend"] > 0
    if already := int((paid & ~days["raw"]).sum()):
        notes.append(f"The prices are adjusted already for {already} dividend(s) that are listed.")
    paid &= days["raw"]
    share = days["dividend"] / days["price"]
    # A year's dividend repeated on every row, or pence beside pounds, would be a false gain.
    running = paid & paid.groupby(days["symbol"]).shift(fill_value=False) & (share > 0.001)
    unmatched = (share > _PLAIN_TO_SEE) & (days["move"] + np.log(days["split"]) > -share / 4)
    if doubtful := list(days["symbol"][paid & unmatched].unique()) + [
        symbol for symbol, often in running.groupby(days["symbol"]).mean().items() if often > 0.3
    ]:
        names = listed(dict.fromkeys(doubtful))
        notes.append(f"Left out the dividends of {names}: too large or frequent to be payments.")
    return days[paid & ~days["symbol"].isin(doubtful)]


def _listed(days: pd.DataFrame, column: str) -> list[DeclaredAction]:
    entries = zip(days["moment"], days["symbol"], days[column], strict=True)
    return [DeclaredAction(int(moment), symbol, float(size)) for moment, symbol, size in entries]
