"""Serving the two pages and their files. They hold no data, so they need no key."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

_HERE = Path(__file__).parent
# Without `no-cache`, a browser could mix the modules of two versions after an upgrade.
_HEADERS = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

_router = APIRouter(include_in_schema=False)


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def install(app: FastAPI) -> None:
    # Some systems register .js as plain text, which browsers refuse to run as a module.
    mimetypes.add_type("text/javascript", ".js")
    app.include_router(_router)
    app.mount("/static/swagger", _Files(packages=[("fastapi_offline", "static")]))
    app.mount("/static", _Files(directory=_HERE / "static"))


@_router.api_route("/", methods=["GET", "HEAD"])
async def dashboard() -> Response:
    # With this, the browser itself refuses to turn any string into HTML.
    return _page("index.html", f"{_POLICY}; require-trusted-types-for 'script'")


@_router.api_route("/docs", methods=["GET", "HEAD"])
async def docs() -> Response:
    return _page("docs.html", _POLICY)


def _page(name: str, policy: str) -> Response:
    return FileResponse(_HERE / name, headers=_HEADERS | {"Content-Security-Policy": policy})
