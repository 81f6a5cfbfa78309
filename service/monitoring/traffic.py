"""Counting and logging the requests that one API process answers."""

import logging
import time
from http import HTTPMethod
from urllib.parse import quote

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

log = logging.getLogger("sgdlm.requests")

_BUCKETS = 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60
_LONGEST_PATH = 300


class Traffic:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "sgdlm_http_requests",
            "Requests that this process answered.",
            ["method", "route", "status"],
            registry=registry,
        )
        self._seconds = Histogram(
            "sgdlm_http_request_seconds",
            "Time until this process began to answer, with any ?wait=.",
            ["method", "route"],
            buckets=_BUCKETS,
            registry=registry,
        )

    def middleware(self, app: ASGIApp) -> ASGIApp:
        async def observed(scope: Scope, receive: Receive, send: Send) -> None:
            start, answered = time.perf_counter(), scope["type"] != "http"

            async def sending(message: Message) -> None:
                nonlocal answered
                if not answered:
                    answered = True
                    self._note(scope, message["status"], time.perf_counter() - start)
                await send(message)

            try:
                await app(scope, receive, sending)
            except Exception:
                if not answered:
                    self._note(scope, 500, time.perf_counter() - start)
                raise

        return observed

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from closed sets, so that no caller can make the metrics grow.
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route = getattr(scope.get("route"), "path_format", "other")
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)
        level = _level(method, status)
        if log.isEnabledFor(level):
            path = quote(scope["path"][:_LONGEST_PATH], errors="replace")
            fields = {
                "method": method,
                "path": path,
                "status": status,
                "seconds": round(seconds, 4),
                "key": getattr(scope.get("key"), "id", None),
                "client": (scope.get("client") or [None])[0],
            }
            log.log(level, "%s %s %d", method, path, status, extra={"fields": fields})


def _level(method: str, status: int) -> int:
    """Who changed what, and who was turned away. Reads and floods would drown those."""
    if status >= 500:
        return logging.WARNING
    routine = status == 429 or (method in ("GET", "HEAD") and status not in (401, 403))
    return logging.DEBUG if routine else logging.INFO
