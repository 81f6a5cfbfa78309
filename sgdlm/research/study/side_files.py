"""The study's two optional files: sectors, and a stress index to compare with."""

from pathlib import Path

import numpy as np
import pandas as pd

from sgdlm.errors import InputError


def read_sectors(path: Path) -> dict[str, str]:
    """A CSV file with a header row, then a symbol and its sector on each line."""
    table = _two_columns(path, "symbol,sector")
    return {symbol: sector for symbol, sector in table.itertuples(index=False) if sector}


def read_reference(path: Path) -> pd.Series:
    """A CSV file with a header row, then an ISO date and a reading on each line."""
    table = _two_columns(path, "date,value")
    dates = pd.to_datetime(table.iloc[:, 0], format="%Y-%m-%d", errors="coerce")
    texts = table.iloc[:, 1]
    values = pd.to_numeric(texts, errors="coerce")
    given = ~texts.str.lower().isin(["", ".", "na", "nan", "null", "#n/a"])
    if (bad := dates.isna() | dates.duplicated() | (given & ~np.isfinite(values))).any():
        raise InputError(
            f"{path} has the row {','.join(table[bad].iloc[0])!r}. Each row needs a date of its "
            "own, such as 2009-01-30, and a number."
        )
    readings = pd.Series(values.to_numpy(float), pd.DatetimeIndex(dates), name=table.columns[1])
    return readings.dropna().sort_index()


def _two_columns(path: Path, example: str) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError as error:
        raise InputError(f"{path} cannot be read as CSV in UTF-8: {str(error).strip()}") from None
    if table.shape[1] != 2 or not isinstance(table.index, pd.RangeIndex):
        raise InputError(f"{path} must have two columns, with a header such as {example}.")
    return table.map(str.strip)
