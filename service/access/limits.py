"""How much one caller may ask. Every limit is well above real use."""

import resource
import time
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sgdlm.errors import InputError
from sgdlm.model import Settings
from sgdlm.units import MOST_SERIES
from sgdlm.versions import FIRST

# For a matrix that is asked for, and for the models that work with whole ones.
MOST_DENSE_SERIES = 5000
MOST_PORTFOLIOS = 100
MOST_BOOKS = 100
MOST_DRAWS_TIMES_SERIES = 50_000_000
MOST_JSON_BYTES = 16 * 2**20
MOST_TABLE_BYTES = 32 * 2**20
MOST_JSON_VALUES = 800_000  # forty for each position of the largest book
IS_FILE = "is_file"  # in the scope of a request whose body has the limits of a file
_BURST_SECONDS = 2


def check_size(series: int, settings: Settings) -> None:
    """Refuse a model whose day would hold a worker for hours, or not fit in its memory."""
    if series > MOST_SERIES:
        raise InputError(f"A model has at most {MOST_SERIES} series. Split the universe.")
    if series > MOST_DENSE_SERIES and not (
        settings.version > FIRST and settings.covariance == "blended"
    ):
        raise InputError(
            f"Version 1 and the paper's presets take at most {MOST_DENSE_SERIES} series. The "
            f"latest default takes {MOST_SERIES}: use it, or move to it with `sgdlm rebuild`."
        )
    if settings.recoupling == "sampling" and series * settings.draws > MOST_DRAWS_TIMES_SERIES:
        raise InputError(
            f"{series} series allow at most {MOST_DRAWS_TIMES_SERIES // series:,} draws, not "
            f"{settings.draws:,}. Lower the setting draws, or use recoupling='analytic'."
        )


def check_matrix(series: int) -> None:
    if series > MOST_DENSE_SERIES:
        raise InputError(
            f"A matrix has at most {MOST_DENSE_SERIES} series, and this one would have {series}. "
            "Choose some of the symbols, ask …/risk for the risk of any weights, or read the "
            "covariance as a sparse and a low-rank part: …/covariance/parts, the client's "
            "covariance_parts(), or `sgdlm covariance --parts`."
        )


def allow_many_sockets() -> None:
    """Each stream is an open file, and shells allow as few as 256 of them."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # macOS states no hard limit, and yet refuses a high one.
    for wanted in (10_240, hard):
        if wanted > soft:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def limit_body(headers: Headers, receive: Receive, most: int, remedy: str) -> Receive:
    """Refuse a declared length before any of it is read, and a chunked body once it is too long."""
    size = 0

    def check(length: int) -> None:
        if length > most:
            raise HTTPException(413, f"The body is over the limit of {most // 2**20} MB. {remedy}")

    async def counted() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        check(size)
        return message

    check(int(headers.get("content-length", 0)))
    return counted


def limit_values(app: ASGIApp) -> ASGIApp:
    """Each value of a body may become a fault of a kilobyte, so they are counted before that."""

    async def limited(scope: Scope, receive: Receive, send: Send) -> None:
        values = 0

        async def counted() -> Message:
            nonlocal values
            message = await receive()
            if not scope.get(IS_FILE):
                values += sum(map(message.get("body", b"").count, b",[{"))
            if values > MOST_JSON_VALUES:
                raise HTTPException(
                    413,
                    f"The body is over the limit of {MOST_JSON_VALUES:,} values. Send it in parts, "
                    "or send closes, positions or facts about series as a file.",
                )
            return message

        await app(scope, counted, send)

    return limited


class RateLimit:
    """A token bucket for each caller."""

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._buckets: dict[str | None, tuple[float, float]] = {}

    def spend(self, caller: str | None) -> None:
        now, full = time.monotonic(), self._per_second * _BURST_SECONDS
        tokens, then = self._buckets.get(caller, (full, now))
        tokens = min(full, tokens + (now - then) * self._per_second)
        if tokens < 1:
            raise HTTPException(
                429,
                f"More than {self._per_second} requests a second. Slow down, follow the stream "
                "rather than poll, or raise SGDLM_MAX_REQUESTS_PER_SECOND.",
                {"Retry-After": "1"},
            )
        self._buckets[caller] = tokens - 1, now
