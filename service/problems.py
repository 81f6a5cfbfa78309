"""Every error as an RFC 9457 problem document, whose detail names the cause and the remedy."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from sgdlm.errors import InputError, NotHeldError, SgdlmError
from sgdlm.files.tables.errors import TooLargeError
from sgdlm.market import ConflictError
from sgdlm.service.errors import MissingError, OutageError
from sgdlm.validation import MOST_FAULTS, explained

MEDIA_TYPE = "application/problem+json"
_STATUSES = {
    TooLargeError: 413,
    ConflictError: 409,
    NotHeldError: 404,
    InputError: 422,
    MissingError: 404,
    OutageError: 503,
}


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str = Field(examples=["Conflict"])
    status: int = Field(examples=[409])
    detail: str = Field(examples=["The model 'stocks' exists already. Choose another name."])
    option: str | None = Field(None, description="The parameter that would settle the refusal.")
    choices: list[str] | None = Field(None, description="Its values. Empty if they are not known.")
    entry: int | None = Field(None, description="The entry of the activity that is in the way.")


def _documented(description: str) -> dict[str, Any]:
    content = {MEDIA_TYPE: {"schema": ProblemDetails.model_json_schema()}}
    return {"description": description, "content": content}


RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": _documented("Refused, and nothing changed."),
    "503": _documented("Not available now. Repeat the request after `Retry-After` seconds."),
}


def problem(
    status: int,
    detail: str,
    headers: Mapping[str, str] | None = None,
    *,
    option: str | None = None,
    choices: Sequence[str] | None = None,
    entry: int | None = None,
) -> Response:
    document = ProblemDetails(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_encodable(detail),
        option=option,
        choices=None if option is None else [_encodable(choice) for choice in choices or ()],
        entry=entry,
    )
    headers = {**(headers or {}), "X-Content-Type-Options": "nosniff"}
    return Response(document.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def _encodable(text: str) -> str:
    """A message may quote input that is not valid Unicode."""
    return text.encode(errors="replace").decode()


def install(app: FastAPI) -> None:
    @app.exception_handler(SgdlmError)
    async def refused(_: Request, error: SgdlmError) -> Response:
        status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 500)
        headers = {"Retry-After": "2"} if status == 503 else None
        members = {name: getattr(error, name, None) for name in ("option", "choices", "entry")}
        return problem(status, str(error), headers, **members)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        faults = error.errors()
        if faults[0]["type"] == "json_invalid":
            cause, place = faults[0]["ctx"]["error"], faults[0]["loc"][-1]
            return problem(400, f"The body is not valid JSON: {cause} at character {place}.")
        if isinstance(error.body, bytes):
            return problem(415, "Send the body with the header Content-Type: application/json.")
        # A place starts with its source, such as the query, and only the body's are nested.
        places = [fault | {"loc": fault["loc"][1:]} for fault in faults[: MOST_FAULTS + 1]]
        named = {fault["loc"][1]: None for fault in faults if fault["loc"][0] != "body"}
        given = named | error.body if isinstance(error.body, dict) else named or error.body
        return problem(422, explained(places, given, "The body"))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        detail = error.detail
        if detail == HTTPStatus(error.status_code).phrase:
            detail = f"There is no route {request.method} {request.url.path}. See /docs."
        return problem(error.status_code, detail, error.headers)

    @app.exception_handler(Exception)
    async def broken(_: Request, __: Exception) -> Response:
        return problem(500, "The service met an error of its own. Its log has the cause.")
