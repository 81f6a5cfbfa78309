"""Dated tables of predictors, and what of them was known at each close."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Matrix
from sgdlm.errors import InputError
from sgdlm.market.close import Close
from sgdlm.units import LARGEST_PREDICTOR, MOST_PREDICTORS, NAME
from sgdlm.wording import listed

Tables = Mapping[str, "pd.DataFrame | pd.Series[float]"]
"""By name, a table of dates by symbols, or one series that all symbols share."""

RECENT_ROWS = 6
"""The latest rows, whose spacing says when the next one is due."""
_SLACK = 1.2  # months and quarters differ in length


class PredictorTables:
    """A row is known from the close of its date, and stands until the next row is due."""

    def __init__(self, tables: Tables, symbols: Iterable[str]) -> None:
        if not isinstance(tables, Mapping):
            raise InputError("Give the predictors by name, as in {'momentum': table}.")
        if len(tables) > MOST_PREDICTORS:
            raise InputError(f"A model has at most {MOST_PREDICTORS} predictors.")
        self.names, self._symbols = tuple(tables), tuple(symbols)
        self.warnings: list[str] = []
        self._tables = [self._checked(name, table) for name, table in tables.items()]

    def on(self, date: dt.date, labels: Sequence[str] | None = None) -> Matrix:
        """Series by predictors, with NaN for what is not known at the close of `date`.

        With `labels`, the columns are the predictors that a model has under those names.
        """
        labels, day = labels or self.names, date.toordinal()
        known = np.full((len(self._symbols), len(labels)), np.nan)
        for name, (days, lapses, values) in zip(self.names, self._tables, strict=True):
            row = int(days.searchsorted(day, "right")) - 1
            if row >= 0 and day <= lapses[row] and name in labels:
                known[:, labels.index(name)] = values[row]
        return known

    def joined(
        self, closes: Iterable[Close], labels: Sequence[str] | None = None
    ) -> Iterator[Close]:
        """The closes, each with its predictors."""
        return (replace(close, predictors=self.on(close.date, labels)) for close in closes)

    def check_overlap(self, dates: Sequence[dt.date]) -> None:
        """Refuse a table that has no value for any of these closes."""
        closes = np.array([date.toordinal() for date in dates])
        for name, (days, lapses, values) in zip(self.names, self._tables, strict=True):
            used = closes.searchsorted(days) < closes.searchsorted(lapses, "right")
            if len(closes) and np.isnan(values[used]).all():
                raise InputError(
                    f"The predictor {name} has no value for any close from {dates[0]} to "
                    f"{dates[-1]}. Check its dates."
                )

    def _checked(self, name: str, table: Any) -> tuple[Indices, Indices, Matrix]:
        """The rows' dates and the last day on which each stands, as ordinals, and the values."""
        check_name(name)
        if not isinstance(table, pd.DataFrame | pd.Series):
            raise InputError(
                f"The predictor {name} must be a DataFrame of dates by symbols, or a Series by "
                "date that all symbols share."
            )
        days = ordinals(table.index)
        if days is None:
            raise InputError(f"The index of the predictor {name} must hold a date for each row.")
        order = days.argsort(kind="stable")
        if len(repeats := np.flatnonzero(np.diff(days := days[order]) == 0)):
            date = dt.date.fromordinal(days[repeats[0]])
            raise InputError(f"The predictor {name} has two rows for {date}. Keep one.")
        table = (
            self._by_symbol(name, table) if isinstance(table, pd.DataFrame) else table.to_frame()
        )
        try:
            values = table.to_numpy(float, na_value=np.nan)[order]
        except (TypeError, ValueError) as error:
            raise InputError(f"The predictor {name} must hold numbers: {error}.") from None
        if len(wild := np.flatnonzero((np.abs(values) > LARGEST_PREDICTOR).any(axis=1))):
            date = dt.date.fromordinal(days[wild[0]])
            raise InputError(f"The predictor {name} is not finite on {date}. Leave it empty.")
        gaps = pd.Series(days).diff().rolling(RECENT_ROWS - 1, min_periods=1).median().fillna(1)
        return days, days + (_SLACK * gaps.to_numpy()).astype(np.int64) - 1, values

    def _by_symbol(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        table = table.rename(columns=str)
        if not table.columns.is_unique:
            twice = listed(table.columns[table.columns.duplicated()])
            raise InputError(f"The predictor {name} has two columns for {twice}. Keep one.")
        others = table.columns.difference(list(self._symbols))
        if len(others) == table.shape[1]:
            raise InputError(
                f"No column of the predictor {name} is a symbol of the model: it has "
                f"{listed(others) or 'none'}. Give a Series for one that all symbols share."
            )
        if len(others) and (lacking := set(self._symbols).difference(table.columns)):
            self.warnings.append(
                f"The predictor {name} has no column for {listed(lacking)}, and its "
                f"{listed(others)} matched no symbol. Check the spelling."
            )
        return table.reindex(columns=list(self._symbols))


def check_name(name: object) -> None:
    if not (isinstance(name, str) and re.fullmatch(NAME, name)):
        raise InputError(
            f"A predictor cannot be named {name!r:.80}. Use up to 64 letters, digits, dots, "
            "hyphens and underscores, with a letter or digit first."
        )


def ordinals(index: "pd.Index[Any]") -> Indices | None:
    """Of the local dates in an index. None unless it holds only dates."""
    if not isinstance(index, pd.DatetimeIndex):
        if len(index) and index.inferred_type not in ("date", "datetime", "string"):
            return None
        try:
            index = pd.to_datetime(index, format="ISO8601")
        except (TypeError, ValueError):
            return None
    if index.hasnans:
        return None
    days = index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
    return np.asarray(days + dt.date(1970, 1, 1).toordinal())
