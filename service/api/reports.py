"""How a report is sent: as a page that can run nothing, or as a workbook to save."""

from typing import Any

from fastapi import Response

_KINDS = {
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
ROUTE: dict[str, Any] = {
    "response_class": Response,
    "response_model": None,
    "responses": {200: {"content": {kind: {} for kind in _KINDS.values()}}},
}


def answer(body: str | bytes, name: str, form: str) -> Response:
    shown = "inline" if form == "html" else "attachment"
    headers = {
        "Content-Disposition": f'{shown}; filename="{name}.{form}"',
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(body, media_type=_KINDS[form], headers=headers)
