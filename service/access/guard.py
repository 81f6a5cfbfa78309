"""The checks that every request passes before its body is read.

A new route needs a key. To a key that is limited to some models it is closed, unless it lies under
one of those models.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Request
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from sgdlm.service.access import limits, loopback
from sgdlm.service.access.keyring import Keyring
from sgdlm.service.config import Config
from sgdlm.service.problems import problem
from sgdlm.service.store.keys import Key
from sgdlm.wording import listed

# These hold no data: probes must reach them, and a page must load before it can ask for a key.
_OPEN = re.compile(r"/|/docs|/openapi\.json|/healthz|/readyz|/favicon\.ico|/static/.*")
_QUESTIONS = re.compile(
    r"/v1/models/[^/]+/(risk|scenario|books/[^/]+/(what-if|stress|hedge))|/v1/prices/preview"
)
_PRICE_FILES = re.compile(r"/v1/models/[^/]+/(history|predictors/[^/]+)|/v1/prices/preview")
_TABLES = re.compile(r"/v1/models/[^/]+/(series|interventions|books/[^/]+/file)")
_OF_A_MODEL = re.compile(r"/v1/models/([^/]+)")
# These are about no model, or they take a `Reach` and keep to it.
_OF_ANY_MODEL = re.compile(r"/v1/models/?|/metrics|/v1/prices/preview")


@dataclass(frozen=True)
class _Reach:
    """The models that a caller may use."""

    key: Key | None

    def covers(self, model: str) -> bool:
        return self.key is None or self.key.models is None or model in self.key.models

    def check(self, model: str) -> None:
        """The refusal is the same whether or not there is such a model."""
        if self.key and self.key.models and not self.covers(model):
            raise HTTPException(403, f"This key holds only for {listed(self.key.models)}.")


async def _reach(request: Request) -> _Reach:
    return _Reach(request.scope["key"])


Reach = Annotated[_Reach, Depends(_reach)]


def install(app: FastAPI, config: Config, keyring: Keyring, host: str) -> None:
    app.add_middleware(_Guard, config, keyring, host)
    describe = app.openapi
    app.openapi = lambda: _with_security(describe())  # type: ignore[method-assign]


class _Guard:
    def __init__(self, app: ASGIApp, config: Config, keyring: Keyring, host: str) -> None:
        self._app, self._config, self._keyring, self._host = app, config, keyring, host
        self._rate = limits.RateLimit(config.max_requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http":
            try:
                receive = self._admit(scope, receive)
            except HTTPException as refusal:
                answer = problem(refusal.status_code, refusal.detail, refusal.headers)
        await answer(scope, receive, send)

    def _admit(self, scope: Scope, receive: Receive) -> Receive:
        headers, path, keyed = Headers(scope=scope), scope["path"], self._keyring.required
        if not keyed:
            loopback.check_host(headers, self._host)
        if _OPEN.fullmatch(path):
            return receive
        if not keyed:
            loopback.check_origin(headers)
        key = scope["key"] = self._identify(headers, path) if keyed else None
        if key and key.scope == "read" and _writes(scope["method"], path):
            raise HTTPException(403, "This key may only read. Use one with the scope write.")
        if not _OF_ANY_MODEL.fullmatch(path):
            _Reach(key).check(named[1] if (named := _OF_A_MODEL.match(path)) else "")
        self._rate.spend(key.id if key else None)
        if scope["method"] == "POST" and _TABLES.fullmatch(path):
            most = min(self._config.max_upload_bytes, limits.MOST_TABLE_BYTES)
            remedy = "Leave out the rows and columns that are not needed."
        elif _PRICE_FILES.fullmatch(path):
            most = self._config.max_upload_bytes
            remedy = "Send the file in parts, by date, or raise SGDLM_MAX_UPLOAD_MB."
        else:
            most, remedy = limits.MOST_JSON_BYTES, "Send many closes as a file, to …/history."
        return limits.limit_body(headers, receive, most, remedy)

    def _identify(self, headers: Headers, path: str) -> Key:
        # Metrics matter most while the database is down, so for them the last known keys hold.
        if self._keyring.is_stale and path != "/metrics":
            detail = "The database is unavailable, so keys cannot be checked. Try again shortly."
            raise HTTPException(503, detail, {"Retry-After": "2"})
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            detail = "This service needs an API key. Send the header Authorization: Bearer KEY."
        elif key := self._keyring.find(token.strip()):
            return key
        else:
            detail = "The API key is unknown or revoked. Make another with `sgdlm keys create`."
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


def _writes(method: str, path: str) -> bool:
    return method not in ("GET", "HEAD") and not (method == "POST" and _QUESTIONS.fullmatch(path))


def _with_security(document: dict[str, Any]) -> dict[str, Any]:
    about = "A key from `sgdlm keys create`. None is needed until the first has been made."
    scheme = {"type": "http", "scheme": "bearer", "description": about}
    document["components"]["securitySchemes"] = {"key": scheme}
    for path, operations in document["paths"].items():
        if not _OPEN.fullmatch(path):
            for method, operation in operations.items():
                operation["security"] = [{"key": ["write"] * _writes(method.upper(), path)}]
    return document
