"""Many days' inputs, from tables."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.market.predictors import PredictorTables, Tables, ordinals
from sgdlm.model.inputs import InputParameters, in_model_order, read_inputs
from sgdlm.model.slots import Slots


class InputTable:
    """Every row is checked at once, so that a bad one changes nothing."""

    def __init__(
        self, p: InputParameters, slots: Slots, log_returns: Any, predictors: Tables | None
    ) -> None:
        if not isinstance(log_returns, pd.DataFrame):
            raise InputError("Give a DataFrame of log returns, with a column for each symbol.")
        if not ((index := log_returns.index).is_monotonic_increasing and index.is_unique):
            raise InputError("The dates must ascend without repeats. Sort the table first.")
        self._returns, self.days = in_model_order(slots, log_returns), ordinals(index)
        for row in self._returns:
            read_inputs(p, slots, row, None, None)
        self.slots, self.warnings, self._tables = slots, tuple[str, ...](), None
        if predictors is not None and len(predictors):
            days = self.days
            if days is None:
                days = np.arange(len(index)) + dt.date(1800, 1, 1).toordinal()
            self._dates = list(map(dt.date.fromordinal, days.tolist()))
            if self.days is None and isinstance(predictors, Mapping):
                predictors = {k: self._by_label(k, v, index) for k, v in predictors.items()}
            self._tables = tables = PredictorTables(predictors, slots.universe.symbols)
            tables.check_overlap(self._dates)
            self.slots, self.warnings = slots.predicting(tables.names), tuple(tables.warnings)

    def _by_label(self, name: str, table: Any, index: "pd.Index[Any]") -> Any:
        """Where the returns have no dates, a predictor's rows go by the same labels."""
        if not isinstance(table, pd.DataFrame | pd.Series):
            return table
        if not (table.index.is_unique and index.isin(table.index).any()):
            raise InputError(
                f"The rows of the predictor {name} do not match the returns'. Index both by date."
            )
        return table.reindex(index).set_axis(self._dates)

    def __iter__(self) -> Iterator[tuple[Vector, Matrix | None, int | None]]:
        """Each day's returns, its predictors, and its ordinal."""
        days = [None] * len(self._returns) if self.days is None else self.days.tolist()
        tables, labels = self._tables, self.slots.settings.predictor_labels
        for row, (returns, day) in enumerate(zip(self._returns, days, strict=True)):
            yield returns, tables.on(self._dates[row], labels) if tables else None, day
