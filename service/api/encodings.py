"""Large arrays as JSON, CSV or Arrow, for the routes that encode their own answers."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from pydantic_core import to_json

from sgdlm.arrays import Matrix
from sgdlm.errors import NumericalError
from sgdlm.service.api.published import Published
from sgdlm.wording import inert

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "arrow": "application/vnd.apache.arrow.stream",
}
_NUMBERS_AT_ONCE = 20_000
_BYTES_AT_ONCE = 2**20


def accepted(request: Request, *forms: str) -> str:
    header = request.headers.get("accept", "")
    # Otherwise the middleware would make a table of its own from the JSON.
    if "csv" in forms and header.startswith(MEDIA_TYPES["csv"]):
        return "csv"
    return next((form for form in forms if MEDIA_TYPES[form] in header), "json")


def dated_response(body: bytes, form: str, day: Published) -> Response:
    headers = {"Sgdlm-As-Of": str(day.position.date), "Sgdlm-Revision": str(day.revision)}
    answer = response_of(body, MEDIA_TYPES[form])
    answer.headers.update(headers | {"Vary": "Accept", "X-Content-Type-Options": "nosniff"})
    return answer


def response_of(body: bytes, media_type: str, status: int = 200) -> Response:
    if len(body) <= _BYTES_AT_ONCE:
        return Response(body, status, media_type=media_type)
    # The server copies what it is handed several times over, on the event loop.
    parts = (body[start : start + _BYTES_AT_ONCE] for start in range(0, len(body), _BYTES_AT_ONCE))
    return StreamingResponse(parts, status, {"Content-Length": str(len(body))}, media_type)


def arrow_stream(table: pa.Table, facts: Mapping[str, object]) -> bytes:
    table = table.replace_schema_metadata({name: str(each) for name, each in facts.items()})
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def json_with(head: BaseModel, **arrays: Matrix | list[Matrix]) -> bytes:
    """An answer whose last fields are these arrays, and whose others are those of `head`."""
    pieces = [to_json(head, exclude=set(arrays))[:-1]]
    for name, array in arrays.items():
        if not np.isfinite(np.concatenate(array) if isinstance(array, list) else array).all():
            raise NumericalError(f"The answer's {name} would have numbers that are not finite.")
        pieces += [f',"{name}":'.encode(), *json_pieces(array)]
    return b"".join([*pieces, b"}"])


def json_pieces(array: Matrix | list[Matrix]) -> Iterator[bytes]:
    """Nested lists. Encoded in one call, they would keep the interpreter from the event loop."""
    step = 0 if isinstance(array, list) else _NUMBERS_AT_ONCE // max(array[:1].size, 1)
    yield b"["
    for start in range(0, len(array), step or 1):
        yield b"," if start else b""
        if step:
            yield to_json(np.asarray(array[start : start + step]).tolist())[1:-1]
        else:
            yield from json_pieces(array[start])
    yield b"]"


def matrix_csv(corner: str, symbols: Sequence[str], matrix: Matrix) -> bytes:
    """A row at a time, for the same reason."""
    labels, lines = list(map(inert, symbols)), list[bytes]()
    sink = SimpleNamespace(write=lambda line: lines.append(line.encode()))
    writer = csv.writer(sink, lineterminator="\n")
    writer.writerow([corner, *labels])
    writer.writerows([label, *row.tolist()] for label, row in zip(labels, matrix, strict=True))
    return b"".join(lines)
