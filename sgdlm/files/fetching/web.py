"""A price file from a URL."""

import datetime as dt
import io
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from urllib.parse import quote

import httpx

from sgdlm.errors import InputError
from sgdlm.files.fetching import hours
from sgdlm.files.fetching.retries import FetchError

MOST_BYTES = 2**30
_SILENCE, _DEADLINE = 60, 900  # seconds


def host_of(url: str) -> str:
    """All of a URL that may be shown, since a key may stand anywhere else in it."""
    with suppress(httpx.InvalidURL):
        if (parsed := httpx.URL(url)).scheme in ("http", "https") and parsed.host:
            return parsed.host
    raise InputError("--from takes yahoo, or a URL that begins with http:// or https://.")


def filled(url: str, start: dt.date, symbol: str = "") -> str:
    parts = {"{start}": start, "{end}": hours.now().date(), "{symbol}": quote(symbol, safe="")}
    for place, value in parts.items():
        url = url.replace(place, str(value))
    return url


def connect() -> httpx.Client:
    return httpx.Client(follow_redirects=True, timeout=_SILENCE, headers={"User-Agent": "sgdlm"})


def download(http: httpx.Client, url: str) -> bytes:
    host, body, began = host_of(url), io.BytesIO(), time.monotonic()
    try:
        with http.stream("GET", url) as answer:
            _check(answer, host)
            for piece in answer.iter_bytes():
                if body.tell() + len(piece) > MOST_BYTES:
                    raise FetchError(
                        f"{host} sent over the limit of {MOST_BYTES:,} bytes", "refused"
                    )
                if time.monotonic() - began > _DEADLINE:
                    raise FetchError(f"{host} took more than {_DEADLINE} s", "down")
                body.write(piece)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise FetchError(f"{host} gave no whole answer ({type(error).__name__})", "down") from None
    return body.getvalue()


def _check(answer: httpx.Response, host: str) -> None:
    status = answer.status_code
    cause = f"{host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if status == httpx.codes.TOO_MANY_REQUESTS:
        raise FetchError(cause, "limited", _retry_after(answer))
    if answer.is_server_error or status == httpx.codes.REQUEST_TIMEOUT:
        raise FetchError(cause, "down", _retry_after(answer))
    if status != httpx.codes.OK:
        raise FetchError(cause, "refused")


def _retry_after(answer: httpx.Response) -> float:
    asked = answer.headers.get("Retry-After", "")
    with suppress(ValueError, TypeError):
        if asked.isdecimal():
            return float(asked)
        return max((parsedate_to_datetime(asked) - hours.now()).total_seconds(), 0)
    return 0
