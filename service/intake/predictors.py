"""Taking the rows of a named predictor, and deleting one."""

import datetime as dt
from collections import Counter

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market.predictors import PredictorTables
from sgdlm.service import desks
from sgdlm.service.errors import MissingError
from sgdlm.service.intake.quotes import check_earliest
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import changes, closes, predictors, revisions
from sgdlm.service.store.changes import Setup
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.predictors import SHARED, NamedPredictor, PredictorRows
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.units import MOST_PREDICTORS
from sgdlm.wording import listed


def take(
    connection: Connection, model: ModelRow, name: str, upload: "pd.DataFrame | pd.Series[float]"
) -> Receipt:
    """Add the table's new dates, and change the cells that it gives. A repeat changes nothing."""
    universes, shared = UniverseHistory(connection, model), isinstance(upload, pd.Series)
    columns = list(upload.columns) if isinstance(upload, pd.DataFrame) else [name]
    checked = PredictorTables({name: upload}, columns)
    dates: list[dt.date] = list(pd.DatetimeIndex(upload.index).date)
    check_earliest(dates[0])
    known = predictors.named_in(universes.setup).get(name)
    predictor = known or NamedPredictor(name, model.last_change + 1, shared)
    if predictor.shared != shared:
        has = "one column that all series share" if predictor.shared else "a column for each symbol"
        raise InputError(
            f"The predictor {name} has {has}, and this table does not. Send it in that form, or "
            "under another name, or delete the predictor first."
        )
    table, warnings = _by_identity(upload, universes, is_new=not known)
    stored = PredictorRows(connection, model, predictor, universes.void).between(
        dates[0], dates[-1]
    )
    if not (rows := _changed(table, dates, stored)):
        return Receipt(model, model.end, warnings=warnings)
    body = {"name": name, "since": str(min(rows)), "until": str(max(rows))}
    figures = {"added": len(rows.keys() - stored), "changed": len(rows.keys() & stored)}
    # The first upload is the predictor itself, and any other only its own dates.
    touched = {"dates": [str(date) for date in rows] if known else None}
    model = changes.append(connection, model, "predictor", body | figures | touched)
    predictors.add(connection, model, name, rows)
    if not known:
        warnings += _unmatched(connection, model, checked)
        model = _restart(connection, model, predictor.amendment())
    elif min(rows) <= model.last_date:
        first = closes.date_after(connection, model, min(rows) - dt.timedelta(days=1))
        model = revisions.start(connection, model, first, "predictors")
    return Receipt(model, model.end, stored=len(rows), warnings=warnings)


def drop(connection: Connection, model: ModelRow, name: str) -> Receipt:
    predictor = find(model, changes.setup_of(connection, model), name)
    model = _restart(connection, model, predictor.amendment(deleted=True))
    return Receipt(model, model.end)


def find(model: ModelRow, setup: Setup, name: str) -> NamedPredictor:
    if name not in (known := predictors.named_in(setup)):
        raise MissingError(
            f"The model {model.name!r} has no predictor {name!r}. "
            f"It has: {listed(known, most=MOST_PREDICTORS) or 'none'}."
        )
    return known[name]


def _restart(connection: Connection, model: ModelRow, amendment: Setup) -> ModelRow:
    """Every regression gains or loses a term, so all the past is worked out again."""
    first = closes.first_date(connection, model)
    model = revisions.start(connection, model, first, "predictors", amendment)
    setup = changes.setup_of(connection, model)
    # A rebuild that is under way may yet be given up.
    for each in setup, changes.setup_of(connection, model, model.revision):
        if each["settings"]["family"] == "wdlm" and predictors.named_in(setup):
            raise InputError("A WDLM takes no predictors. Rebuild the model with an SGDLM preset.")
    desks.settings_of(setup)
    return model


def _by_identity(
    upload: "pd.DataFrame | pd.Series[float]", universes: UniverseHistory, *, is_new: bool
) -> tuple[pd.DataFrame, list[str]]:
    """A column may have a series' present symbol, or an earlier one."""
    if isinstance(upload, pd.Series):
        return upload.to_frame(SHARED), []
    found = {symbol: universes.identity(symbol) for symbol in upload.columns}
    series = {symbol: each for symbol, each in found.items() if each is not None}
    counts, warnings = Counter(series.values()), []
    if twice := [symbol for symbol, each in series.items() if counts[each] > 1]:
        raise InputError(
            f"A series is given under both its old and its new symbol: {listed(twice)}. Give one."
        )
    if unknown := found.keys() - series.keys():
        warnings.append(f"Left out {listed(unknown)}, which the model does not have.")
    lacking = [symbol for symbol, each in universes.current.identities.items() if not counts[each]]
    if lacking and is_new:
        warnings.append(f"There is no column for {listed(lacking)}, whose forecasts go without it.")
    return upload[list(series)].rename(columns=series), warnings


def _changed(
    table: pd.DataFrame, dates: list[dt.date], stored: dict[dt.date, bytes]
) -> dict[dt.date, bytes]:
    """The rows that are new or differ, each with the stored cells that the table leaves empty."""
    old = {date: predictors.unpacked(stored[date]) for date in dates if date in stored}
    given = table.columns.to_numpy(np.int64)
    series = np.unique(np.concatenate([given, *(known for known, _ in old.values())]))
    places, rows = series.searchsorted(given), {}
    for date, values in zip(dates, table.to_numpy(float), strict=True):
        before = np.full(len(series), np.nan)
        if date in old:
            before[series.searchsorted(old[date][0])] = old[date][1]
        after = before.copy()
        after[places] = np.where(np.isnan(values), before[places], values)
        if date not in old or not np.array_equal(before, after, equal_nan=True):
            rows[date] = predictors.packed(series, after)
    return rows


def _unmatched(connection: Connection, model: ModelRow, table: PredictorTables) -> list[str]:
    """What the library refuses is a warning here, where the closes may be still to come."""
    try:
        table.check_overlap(closes.dates(connection, model))
    except InputError as error:
        return [str(error)]
    return []
