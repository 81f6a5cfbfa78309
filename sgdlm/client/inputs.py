"""What a model in the service is told beside its prices: predictors and interventions."""

import datetime as dt
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.client.connection import segment
from sgdlm.client.methods import Remote, as_dict, method
from sgdlm.client.values import Date, Document, Prices, described, iso, names, parquet
from sgdlm.errors import InputError
from sgdlm.operations.interventions import (
    InterventionDeletion,
    InterventionQuestion,
    InterventionsQuestion,
    NewIntervention,
)
from sgdlm.operations.predictors import PredictorDeletion, PredictorQuestion, PredictorsQuestion

_FIELDS = ["date", "symbols", "volatility", "mean", "forget", "note"]
_FIGURES = ["move", "mean", "volatility", "mean_without", "volatility_without", "gain"]
_DAY = "datetime64[ns]"


def _outcome_frame(outcomes: list[Document]) -> pd.DataFrame:
    table = pd.DataFrame(outcomes, columns=["date", "name", "symbol", *_FIGURES])
    return table.astype({"date": _DAY} | dict.fromkeys(_FIGURES, float))


def _intervention(answer: Document) -> Document:
    """Its fields and its `status`, with a table of its `outcomes` by symbol."""
    return answer | {"outcomes": _outcome_frame(answer["outcomes"]).set_index("symbol")}


def _interventions(answer: Document) -> pd.DataFrame:
    """A row for each name, with its fields, its `status` and its `gain`. `attrs["scores"]` says how
    the past ones turned out."""
    found, columns = answer.pop("interventions"), [*_FIELDS, "status", "gain"]
    del answer["outcomes"]
    table = pd.DataFrame(found.values(), pd.Index(found, name="name"), columns)
    return described(table.astype({"date": _DAY, "gain": float}), answer)


def _outcomes(answer: Document) -> pd.DataFrame:
    """A row for each series and day, with its `move` beside the forecasts with and without the
    interventions, and their `gain`."""
    del answer["interventions"]
    return described(_outcome_frame(answer.pop("outcomes")), answer)


def _predictors(answer: Document) -> pd.DataFrame:
    """A row for each name, with `shared`, `first_date`, `last_date` and `rows`."""
    found, columns = answer.pop("predictors"), ["shared", "first_date", "last_date", "rows"]
    table = pd.DataFrame(found.values(), pd.Index(found, name="name"), columns)
    return described(table.astype({"first_date": _DAY, "last_date": _DAY}), answer)


def _predictor(answer: Document) -> "pd.DataFrame | pd.Series[float]":
    """A table of dates by symbols, or a Series if all series share it."""
    rows = answer.pop("rows")
    dates = pd.DatetimeIndex(list(rows), name="date").as_unit("ns")
    table = pd.DataFrame(list(rows.values()), dates, dtype=float)
    if answer["shared"]:
        return described(table.reindex(columns=["value"])["value"].rename(answer["name"]), answer)
    return described(table, answer)


class ModelInputs(Remote):
    intervention = method(InterventionQuestion, "name", _intervention)
    interventions = method(InterventionsQuestion, "start end", _interventions)
    intervention_outcomes = method(InterventionsQuestion, "start end", _outcomes)
    delete_intervention = method(InterventionDeletion, "name", as_dict)
    predictor = method(PredictorQuestion, "name start end", _predictor)
    predictors = method(PredictorsQuestion, "", _predictors)
    delete_predictor = method(PredictorDeletion, "name", as_dict)

    def intervene(
        self,
        symbols: Iterable[str] | str,
        *,
        date: Date,
        volatility: float | None = None,
        mean: float | None = None,
        forget: float | None = None,
        note: str | None = None,
        name: str | None = None,
        wait: float = 600,
        dry_run: bool = False,
    ) -> Document:
        """Tell the model of news on a coming day, or on a past one, which makes a new revision.

        Args:
            symbols: The series that share the news, or `*` for all.
            date: Of the first close that shows it.
            volatility: The factor on their forecast volatility for that day, from 0.01 to 100.
            mean: What is added to their expected log return, or to a rate's change.
            forget: The share of what their regressions have learned to discount, from 0 to 1.
            note: Your own words.
            name: It replaces the intervention of that name, if there is one. By default it is the
                name that a calendar would give it, such as `KO-2024-04-30`.
            wait: The most seconds to wait for a worker to process the change.
            dry_run: Whether only to say what would change, in the receipt's `changes`.

        Returns:
            The receipt, with the intervention's `name`.
        """
        from sgdlm.model.interventions import default_name

        listed, day = names(symbols) or [], iso(date)
        if day is None:
            raise InputError("Give the date of the first close that shows the news.")
        name = default_name(listed, dt.date.fromisoformat(day)) if name is None else name
        given = dict(zip(_FIELDS, (day, listed, volatility, mean, forget, note), strict=True))
        terms = {"name": name, "wait": wait, "dry_run": dry_run}
        return self._call(NewIntervention, given | terms) | {"name": name}

    def post_interventions(
        self, calendar: "Prices | Mapping[str, Any]", *, wait: float = 3600, **options: Any
    ) -> Document:
        """Take a calendar in one write. Each entry replaces any of its name, and the others stay.

        Args:
            calendar: The path or bytes of a file, a DataFrame with the same columns, or
                interventions by name. Symbols that the model lacks are left out, with a warning.
            wait: The most seconds to wait for a worker to process the change.
            **options: `dry_run`, and the options of `read_interventions`, such as `volatility=3`.
        """
        path, body = f"{self._path}/interventions", _calendar_file(calendar)
        return self._connection.write("POST", path, body, wait=wait, **options)

    def post_predictor(
        self, name: str, table: "Prices | pd.Series[float]", *, wait: float = 3600, **options: Any
    ) -> Document:
        """Start a predictor, or add rows to one. Stored cells change only where it gives a value.

        Args:
            name: Up to 64 letters, digits, dots, hyphens and underscores.
            table: A DataFrame of dates by symbols, a Series by date that all symbols share, or the
                path or bytes of a file. A row is what was known at the close of its date.
            wait: The most seconds to wait for a worker to process the change.
            **options: `dry_run`, and the options of `read_predictor`, such as `column`.
        """
        if isinstance(table, pd.DataFrame | pd.Series):
            table, shape = _predictor_file(table)
            options = shape | options
        path, body = f"{self._path}/predictors/{segment(name)}", _bytes_of(table)
        return self._connection.write("POST", path, body, wait=wait, **options)


def _bytes_of(file: Any) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def _calendar_file(calendar: "Prices | Mapping[str, Any]") -> bytes:
    if isinstance(calendar, Mapping):
        from sgdlm.model.interventions import by_name

        rows = [{"name": name, **each.model_dump()} for name, each in by_name(calendar).items()]
        calendar = pd.DataFrame(rows, columns=["name", *_FIELDS])
    if not isinstance(calendar, pd.DataFrame):
        return _bytes_of(calendar)
    # Row numbers say nothing, and any other index is a column, such as the dates or the names.
    table = calendar.reset_index(drop=pd.api.types.is_integer_dtype(calendar.index))
    table = table.map(lambda cell: ";".join(cell) if isinstance(cell, list | tuple) else cell)
    return table.to_csv(index=False).encode()


def _predictor_file(table: "pd.DataFrame | pd.Series[float]") -> tuple[bytes, Document]:
    """The body, and its reading options."""
    shared = isinstance(table, pd.Series)
    frame = table.to_frame("value") if isinstance(table, pd.Series) else table.rename(columns=str)
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"A predictor holds numbers, with the dates in its index: {error}."
        ) from None
    dates, symbols = [iso(date) for date in frame.index], list(frame.columns)
    if not shared and len(symbols) == 1:
        # A lone column with a misspelt symbol would be taken for one that all series share.
        return parquet(["date", "symbol", "value"], [dates, symbols * len(dates), *values.T]), {}
    return parquet(["date", *symbols], [dates, *values.T]), {"column": "value"} if shared else {}
