"""Parquet and Arrow (Feather) files."""

import datetime as dt
import re
import struct
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, Field, ValidationError

from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.files.tables.batches import load_flat
from sgdlm.files.tables.budget import Budget
from sgdlm.files.tables.confinement import ExhaustedError, JobError
from sgdlm.files.tables.errors import NoTableError, TooLargeError
from sgdlm.files.tables.grid import Cells, Grid, Origin, as_cells, packed, typed_text, unpacked
from sgdlm.market.universe import Series
from sgdlm.wording import listed

_DAMAGE = pa.ArrowException, OSError, EOFError, ValueError, IndexError, OverflowError, struct.error
_Size = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def read_columns(data: bytes, origin: Origin, budget: Budget) -> Grid:
    try:
        table, nested = load_flat(data, origin, budget)
        kept = [at for at, field in enumerate(table.schema) if not pa.types.is_nested(field.type)]
        if nested:
            origin.notes.append(f"Left out {listed(nested)}, whose cells are lists or records.")
        # pandas writes an index with no name last, and it belongs first.
        kept.sort(key=lambda at: not table.field(at).name.startswith("__index_level_"))
        names = [re.sub(r"^__index_level_\d+__$", "", table.field(at).name) for at in kept]
        columns = [_apart(table.column(at)) for at in kept]
    except (InputError, MemoryError):
        raise
    except ExhaustedError as error:
        raise TooLargeError(
            f"{origin} takes more {error} to open than the limit for a Parquet file of its size. "
            "Leave out any long texts, or save it as CSV."
        ) from None
    except (*_DAMAGE, JobError) as error:
        reason = str(error).partition("\n")[0][:100]
        raise InputError(f"{origin} cannot be opened ({reason}). Save it again.") from None
    if not kept:
        raise NoTableError(f"{origin} has no column of single values. Save it as a flat table.")
    floats, texts = np.full((len(kept), len(table) + 1), np.nan), {}
    for at, column in enumerate(columns):
        if isinstance(column, np.ndarray):
            floats[at, 1:] = column
        else:
            texts[at] = column
    cells = _by_rows(names, texts, len(table))
    rows = np.arange(len(table) + 1)
    origin = origin.but(unit="row", **_saved_attributes(table.schema.metadata or {}))
    return Grid(cells, np.full(len(rows), len(kept)), origin, rows, floats.T.ravel())


def _by_rows(names: list[str], texts: dict[int, Cells], height: int) -> Cells:
    """The header and each row. Cells of other columns than these are empty, so take no bytes."""
    body = len(names) + np.arange(len(texts) * height).reshape(len(texts), height)
    order = np.concatenate([np.arange(len(names)), body.T.ravel()])
    content, ends = unpacked(pa.concat_arrays([as_cells(names), *texts.values()]).take(order))
    bounds = np.zeros(1 + (height + 1) * len(names), np.int64)
    lengths, filled = bounds[1:].reshape(height + 1, len(names)), np.diff(ends)
    lengths[0] = filled[: len(names)]
    lengths[1:, list(texts)] = filled[len(names) :].reshape(height, len(texts))
    return packed(content, np.cumsum(bounds, out=bounds))


class _Saved(BaseModel):
    """The `attrs` of a frame from `read_prices`, as pandas keeps them in a Parquet file."""

    series: dict[str, Series] = {}
    adjusted: bool | None = None
    splits: dict[dt.date, dict[str, _Size]] = {}
    dividends: dict[dt.date, dict[str, _Size]] = {}


def _saved_attributes(metadata: dict[bytes, bytes]) -> dict[str, Any]:
    try:
        saved = _Saved.model_validate_json(metadata.get(b"PANDAS_ATTRS", b"{}"))
    except ValidationError:  # another program's
        return {}
    stated = saved.model_dump(
        mode="json", include={"series"}, exclude_unset=True, exclude_none=True
    )
    return dict(saved) | stated


def _apart(column: pa.ChunkedArray) -> Cells | Vector:
    """Floats stay as they are, since to write and read them would take ten times as long."""
    if pa.types.is_dictionary(column.type):  # quicker than to join the chunks' dictionaries
        chunks = [typed_text(each.dictionary).take(each.indices) for each in column.chunks]
        return pa.concat_arrays(chunks or [as_cells([])]).fill_null("")
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
        if not np.isinf(floats := np.asarray(column.to_numpy())).any():
            return floats
    return typed_text(column.combine_chunks())
