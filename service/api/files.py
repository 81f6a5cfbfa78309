"""A file that comes as a request's body."""

from typing import Any

from fastapi import Request

from sgdlm.errors import InputError


def described(what: str, example: str) -> dict[str, Any]:
    """For the route's OpenAPI description."""
    content = {
        "text/csv": {"schema": {"type": "string"}, "example": example},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    }
    description = f"{what} as the raw body. Its form is found from its contents."
    return {"requestBody": {"description": description, "required": True, "content": content}}


async def body_of(request: Request) -> bytes:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InputError("Send the file as the raw body, not as a form: curl --data-binary @FILE.")
    if not (body := await request.body()):
        raise InputError("The body is empty. Send the file: curl --data-binary @FILE.")
    return body
