"""From files to one table of closes."""

import gzip
import io
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.errors import InputError
from sgdlm.prices.options import MAX_BYTES, ReadOptions

Source = str | os.PathLike[str] | bytes


def read_prices(*sources: Source, max_bytes: int = MAX_BYTES, **options: Any) -> pd.DataFrame:
    """Read closes as ascending dates × symbols, NaN where missing."""
    ReadOptions(**options)
    frames = []
    for source in sources:
        data = source if isinstance(source, bytes) else Path(source).read_bytes()
        try:
            if data.startswith(b"\x1f\x8b"):
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
            if len(data) > max_bytes:
                raise ValueError(f"it is larger than {max_bytes} bytes")
            frame = pd.read_csv(io.BytesIO(data), index_col=0, float_precision="round_trip")
            dates = pd.DatetimeIndex(pd.to_datetime(frame.index, format="%Y-%m-%d"), name="date")
            values = frame.to_numpy(dtype=np.float64)
        except (ValueError, OSError, EOFError) as error:
            raise InputError(f"This is not a wide CSV of prices: {error}") from None
        if not values.size or dates.has_duplicates or (values <= 0).any() or np.isinf(values).any():
            raise InputError("Each date must appear once, and each price be a positive number.")
        frames.append(pd.DataFrame(values, index=dates, columns=frame.columns))
    prices = pd.concat(frames, axis=1, sort=True).sort_index()
    prices.attrs["notes"] = ["Read one column of prices for each symbol."]
    return prices
