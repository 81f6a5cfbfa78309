"""Requests to the service, repeated where that is safe."""

import itertools
import os
import random
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import httpx

from sgdlm.client.errors import ModelFailedError, ServiceError, UnavailableError, error_of
from sgdlm.client.values import Document, encoded, with_dates
from sgdlm.errors import InputError

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_LONGEST_PAUSE = 10.0
_LONGEST_QUERY = 60_000  # the server takes 64 kB for the address and the headers together


class Connection:
    def __init__(self, url: str | None, api_key: str | None, timeout: float, retries: int) -> None:
        base = _base(url or os.environ.get("SGDLM_URL") or "http://127.0.0.1:8000")
        key = (api_key or os.environ.get("SGDLM_API_KEY", "")).strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError("The API key has characters that no key has. Copy it again.")
        self.address = str(base.copy_with(username=None, password=None)).rstrip("/")
        self._timeout, self._retries = timeout, retries
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            # A proxy named in the environment cannot reach this machine's own loopback.
            trust_env=base.host not in _LOOPBACK,
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: Mapping[str, Any] | bytes | None = None,
        *,
        repeatable: bool = True,
        stream: bool = False,
    ) -> httpx.Response:
        """A request that is not `repeatable` is sent again only if it surely had no effect."""
        query = {name: value for name, value in (query or {}).items() if value is not None}
        is_json = isinstance(body, Mapping)
        if len(str(httpx.QueryParams(query))) > _LONGEST_QUERY:
            raise InputError(
                f"The query is over {_LONGEST_QUERY:,} characters long. Name fewer symbols, or "
                "name none to get them all."
            )
        request = self._http.build_request(
            method,
            path,
            params=query,
            content=encoded(body) if isinstance(body, Mapping) else body,
            headers={"Content-Type": "application/json"} if is_json else None,
            timeout=httpx.Timeout(
                self._timeout + query.get("wait", 0), connect=min(self._timeout, 10)
            ),
        )
        for attempt in itertools.count():
            asked = ""
            try:
                response = self._http.send(request, stream=stream)
                if response.is_success:
                    break
                response.read()
                failure = error_of(response, self.address)
                harmless, asked = (
                    response.status_code == 429,
                    response.headers.get("retry-after", ""),
                )
            except httpx.RequestError as error:
                harmless = isinstance(error, _NEVER_SENT)
                failure = self._unreachable(error)
            if not isinstance(failure, UnavailableError):
                raise failure
            if not (repeatable or harmless):
                unsure = f"{failure} The change may have been made: look before repeating it."
                raise UnavailableError(unsure, failure.status)
            if attempt >= self._retries:
                raise failure
            time.sleep(min(int(asked), 60) if asked.isdecimal() else pause(attempt))
        return response

    def read(self, path: str, **query: Any) -> Document:
        return self.document(self.send("GET", path, query))

    def write(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | bytes | None = None,
        *,
        repeatable: bool = True,
        dry_run: bool = False,
        **query: Any,
    ) -> Document:
        """Make a change that a worker must process, and return its receipt."""
        query["dry_run"] = dry_run or None
        response = self.send(method, path, query, body, repeatable=repeatable or dry_run)
        receipt = self.document(response)
        if receipt.get("status") == "failed":
            raise ModelFailedError(" ".join(receipt["warnings"][-1:]), response.status_code)
        return receipt

    def document(self, response: httpx.Response) -> Document:
        try:
            return with_dates(response.json())
        except (ValueError, TypeError, AttributeError):
            message = f"{self.address} does not answer as sgdlm does. Check the address."
            raise ServiceError(message, response.status_code) from None

    def _unreachable(self, error: httpx.RequestError) -> ServiceError:
        cause = str(error) or type(error).__name__
        if isinstance(error, _NEVER_SENT):
            remedy = "Start it with `sgdlm serve`, or set SGDLM_URL."
            return UnavailableError(
                f"Cannot reach the service at {self.address} ({cause}). {remedy}"
            )
        return UnavailableError(f"The service at {self.address} gave no answer ({cause}).")


def pause(attempt: int) -> float:
    """Doubles from a quarter of a second, scattered so that clients do not return together."""
    return min(0.25 * 2.0 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(0.7, 1.0)


def segment(name: str) -> str:
    """A name as one step of a path. Left as it is, ".." would address the model above it."""
    if not isinstance(name, str) or name in ("", ".", ".."):
        raise InputError(f"{name!r} is not a name.")
    return quote(name, safe="")


def _base(url: str) -> httpx.URL:
    try:
        base = httpx.URL(url.strip() if "://" in url else f"http://{url.strip()}")
        if base.scheme in ("http", "https") and base.host and (base.port or 0) < 2**16:
            return base
    except httpx.InvalidURL:
        pass
    raise InputError("The service's address must be like http://127.0.0.1:8000. Check SGDLM_URL.")
