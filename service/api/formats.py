"""Any JSON answer gives its tables as CSV, and warns of query parameters that it does not know.

The first release ignored such parameters, so refusing them would break programs.
"""

from contextvars import ContextVar
from functools import cache
from typing import Any

from fastapi import FastAPI, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from pydantic_core import from_json, to_json
from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.routing import compile_path
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sgdlm.errors import InputError
from sgdlm.service.api.encodings import response_of
from sgdlm.service.problems import problem
from sgdlm.tables import table_in, to_csv
from sgdlm.wording import listed

_JSON = "application/json"
_NO_ROUTE: set[str] = set()
_warnings: ContextVar[list[str]] = ContextVar("warnings")
_table: ContextVar[str | None] = ContextVar("table")
_PARAMETERS = [
    {
        "name": "format",
        "in": "query",
        "description": "With `csv`, one of the answer's tables. It overrules `Accept`.",
        "schema": {"type": "string", "enum": ["json", "csv"]},
    },
    {
        "name": "table",
        "in": "query",
        "description": "The field that holds the table, or `summary` for the single figures.",
        "schema": {"type": "string"},
    },
]


def warn(warning: str) -> None:
    """Tell the caller that something in the query was not followed."""
    _warnings.get().append(warning)


def table_asked() -> str | None:
    """The table that is wanted as CSV, which is blank for the main one. None for JSON."""
    return _table.get()


def install(app: FastAPI) -> None:
    """Call it before any other middleware is added, so that it is the innermost."""
    app.add_middleware(_Formats, app)
    describe = app.openapi

    def openapi() -> dict[str, Any]:
        document = describe()
        for path, operations in document["paths"].items():
            for operation in operations.values():
                answers = operation["responses"]
                content = answers.get("200", answers.get("201", {})).get("content", {})
                has_own = "text/csv" in content or "format" in _names(operation)
                if path.startswith("/v1/") and _JSON in content and not has_own:
                    for each in content, answers.get("202", {}).get("content", {}):
                        each["text/csv"] = {"schema": {"type": "string"}}
                    operation["parameters"] = [*operation.get("parameters", ()), *_PARAMETERS]
        return document

    app.openapi = openapi  # type: ignore[method-assign]


class _Formats:
    def __init__(self, app: ASGIApp, root: FastAPI) -> None:
        self._app = app

        @cache
        def routes() -> list[tuple[Any, dict[str, set[str]]]]:
            return [
                (compile_path(path)[0], {k.upper(): _names(v) for k, v in each.items()})
                for path, each in root.openapi()["paths"].items()
            ]

        self._routes = routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/v1/"):
            return await self._app(scope, receive, send)
        query, accepted = QueryParams(scope["query_string"]), Headers(scope=scope).get("accept", "")
        asked = query.get("format") or ("csv" if accepted.startswith("text/csv") else "json")
        _table.set(table := query.get("table", "") if asked == "csv" else None)
        warnings: list[str] = []
        if query:
            taken = self._parameters(scope)
            unknown = [name for name in query if name not in taken]
            if "dry_run" in unknown and taken is not _NO_ROUTE and scope["method"] != "GET":
                # To ignore it would make the very change that the caller fears.
                refusal = problem(422, "This route has no dry run, so nothing was done.")
                return await refusal(scope, receive, send)
            if unknown:
                known = listed(sorted(taken), most=30) or "none"
                warnings.append(f"Ignored the unknown {listed(unknown)}. This route takes {known}.")
            if "table" in taken and asked not in ("json", "csv"):
                warnings.append(f"Ignored the format {listed([asked])}. Choose json or csv.")
            if "table" in taken and "table" in query and asked != "csv":
                warnings.append("Ignored the table, which is chosen only with format=csv.")
            if "table" in taken and scope["method"] == "POST":
                # A route that takes a file refuses the options that it does not know.
                own = [pair for pair in query.multi_items() if pair[0] not in ("format", "table")]
                scope["query_string"] = str(QueryParams(own)).encode()
        elif asked != "csv":
            return await self._app(scope, receive, send)

        _warnings.set(warnings)
        start: Message = {}
        parts: list[bytes] = []

        async def held_back(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for warning in warnings:
                    headers.append("Sgdlm-Warning", warning.encode("ascii", "replace").decode())
                as_json = message["status"] < 300 and headers.get("content-type") == _JSON
                if as_json and (warnings or asked == "csv"):
                    return start.update(message)
            if not start:
                return await send(message)
            parts.append(message.get("body", b""))
            if not message.get("more_body"):
                terms = parts, scope["route"].response_model, warnings, table
                answer = await run_in_threadpool(_rewritten, start, *terms)
                await answer(scope, receive, send)
            return None

        return await self._app(scope, receive, held_back)

    def _parameters(self, scope: Scope) -> set[str]:
        for pattern, operations in self._routes():
            if scope["method"] in operations and pattern.match(scope["path"]):
                return operations[scope["method"]]
        return _NO_ROUTE


def _names(operation: dict[str, Any]) -> set[str]:
    return {each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"}


def _with_warnings(parts: list[bytes], warnings: list[str]) -> bytes:
    # Parsing millions of numbers would keep the interpreter from the event loop for seconds.
    *parts, last = *parts[:-3], b"".join(parts[-3:])
    if last.endswith(b"]]}") and not any(b'"warnings":' in each for each in (*parts, last)):
        return b"".join([*parts, last[:-1], b',"warnings":', to_json(warnings), b"}"])
    document = from_json(b"".join([*parts, last]))
    return to_json(document | {"warnings": [*document.get("warnings", ()), *warnings]})


def _rewritten(
    start: Message,
    parts: list[bytes],
    kind: type[BaseModel],
    warnings: list[str],
    table: str | None,
) -> Response:
    """As JSON with the warnings, or else as the CSV of `table`, which is blank for the main one."""
    # An answer that may be sent back as a body takes no other field.
    is_amended = warnings and kind.model_config.get("extra") != "forbid"
    body = _with_warnings(parts, warnings) if is_amended else b"".join(parts)
    if table is None:
        answer = response_of(body, _JSON, start["status"])
    else:
        document = from_json(body)
        try:
            text = to_csv(table_in(document, kind, table))
        except InputError as error:
            return problem(422, str(error))
        answer = Response(text, start["status"], media_type="text/csv")
        answer.headers.update({"X-Content-Type-Options": "nosniff", "Vary": "Accept"})
        for name in "as_of", "revision":
            if document.get(name):
                answer.headers[f"Sgdlm-{name.replace('_', '-')}"] = str(document[name])
    own = b"content-", *(name for name, _ in answer.raw_headers)
    answer.raw_headers += [each for each in start["headers"] if not each[0].startswith(own)]
    return answer
