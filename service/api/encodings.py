"""Large arrays as JSON, CSV or Arrow, for the routes that encode their own answers."""

import io
from collections.abc import Iterator, Mapping

import pyarrow as pa
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from sgdlm.arrays import Matrix
from sgdlm.service.api.published import Published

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
    headers |= {"Vary": "Accept", "Content-Length": str(len(body))}
    if len(body) <= _BYTES_AT_ONCE:
        return Response(body, media_type=MEDIA_TYPES[form], headers=headers)
    # The server copies what it is handed several times over, on the event loop.
    parts = (body[start : start + _BYTES_AT_ONCE] for start in range(0, len(body), _BYTES_AT_ONCE))
    return StreamingResponse(parts, media_type=MEDIA_TYPES[form], headers=headers)


def arrow_stream(table: pa.Table, facts: Mapping[str, object]) -> bytes:
    table = table.replace_schema_metadata({name: str(each) for name, each in facts.items()})
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def json_pieces(array: Matrix) -> Iterator[bytes]:
    """Nested lists. Encoded in one call, they would keep the interpreter from the event loop."""
    step = _NUMBERS_AT_ONCE // array[0].size
    for start in range(0, len(array), step or 1):
        yield b"," if start else b"["
        if step:
            yield to_json(array[start : start + step].tolist())[1:-1]
        else:
            yield from json_pieces(array[start])
    yield b"]"
