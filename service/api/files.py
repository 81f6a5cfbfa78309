"""A file that comes as a request's body."""

import io
import tempfile
from collections.abc import Callable
from email.message import Message
from functools import partial
from typing import IO, Any, TypeVar

import pandas as pd
from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from sgdlm.errors import InputError
from sgdlm.files.tables.budget import within_memory
from sgdlm.files.tables.sources import File
from sgdlm.prices import ReadOptions, read_prices
from sgdlm.service.access.limits import IS_FILE, MOST_TABLE_BYTES
from sgdlm.service.api import memory
from sgdlm.service.api.context import Service
from sgdlm.service.store.universes import Facts

Contents = TypeVar("Contents")

_LONGEST_NAME = 128
_PRICES = "date,SPX,KO\n2024-06-27,5482.87,63.91\n2024-06-28,5460.48,63.65\n"


def described(what: str, example: str) -> dict[str, Any]:
    """For the route's OpenAPI description."""
    content = {
        "text/csv": {"schema": {"type": "string"}, "example": example},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    }
    description = f"{what} as the raw body. Its form is found from its contents."
    return {"requestBody": {"description": description, "required": True, "content": content}}


PRICE_FILE = described("A price file", _PRICES)


def _name_of(request: Request) -> str:
    """The file's name, if the header Content-Disposition gives one."""
    header = Message()
    header["Content-Disposition"] = request.headers.get("content-disposition", "")
    return "".join(filter(str.isprintable, header.get_filename("")))[-_LONGEST_NAME:]


async def body_of(request: Request) -> bytes:
    """A small file, such as one of positions."""
    with io.BytesIO() as body:
        await _receive(request, body)
        return body.getvalue()


async def _receive(request: Request, body: IO[bytes]) -> None:
    """The guard has limited its size."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InputError("Send the file as the raw body, not as a form: curl --data-binary @FILE.")
    request.scope[IS_FILE] = True
    async for piece in request.stream():
        if body.tell() + len(piece) > MOST_TABLE_BYTES:
            await run_in_threadpool(body.write, piece)
        else:
            body.write(piece)
    if not body.tell():
        if name := _name_of(request):
            raise InputError(f"{name} is empty. Save or download it again.")
        raise InputError("The body is empty. Send the file: curl --data-binary @FILE.")


async def prices_in(
    request: Request, service: Service, options: ReadOptions, series: dict[str, Facts] | None = None
) -> pd.DataFrame:
    chosen = options.model_dump(include=set(ReadOptions.model_fields))
    most = service.config.max_upload_bytes
    reading = partial(read_prices, max_bytes=most, series=series, **chosen)
    return await contents_of(request, service, reading)


async def contents_of(
    request: Request, service: Service, reading: Callable[[File], Contents]
) -> Contents:
    def reader() -> Contents:
        body.seek(0)
        return reading(File(_name_of(request), body.read()))

    # A large file waits for its turn on disk, since any number may be waiting.
    with tempfile.SpooledTemporaryFile(MOST_TABLE_BYTES) as body:
        await _receive(request, body)
        return await read(service, reader)


async def read(service: Service, reader: Callable[[], Contents]) -> Contents:
    """One file at a time, since each takes many times its size in memory."""

    def run() -> Contents:
        try:
            with within_memory():
                return reader()
        except InputError as error:
            memory.forget_frames(error)
            raise
        finally:
            memory.release()

    async with service.file_reader:
        return await service.compute(run)
