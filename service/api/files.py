"""A file that comes as a request's body."""

from fastapi import Request

from sgdlm.errors import InputError


async def body_of(request: Request) -> bytes:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InputError("Send the file as the raw body, not as a form: curl --data-binary @FILE.")
    if not (body := await request.body()):
        raise InputError("The body is empty. Send the file: curl --data-binary @FILE.")
    return body
