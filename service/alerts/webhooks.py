"""Posting JSON, and reading the answer as the Standard Webhooks specification says."""

import asyncio
import datetime as dt
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any, NamedTuple

import httpx
from standardwebhooks import Webhook

from sgdlm.service.alerts.notification import (
    SOLE_RECIPIENT,
    DeliveryError,
    GoneError,
    Notification,
    ThrottledError,
)

# Whatever a receiver asks, an alarm must not wait much longer than this.
_LONGEST_PAUSE_SECONDS = 3600
_OVERLOADED = HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT


class HookAnswer(NamedTuple):
    status: int
    retry_after: str = ""
    opening: str = ""
    """The start of the body, if it was asked for."""

    @property
    def described(self) -> str:
        return f"It answered with the status {self.status}."

    def check(self) -> None:
        if HTTPStatus.OK <= self.status < HTTPStatus.MULTIPLE_CHOICES:
            return
        if self.status == HTTPStatus.GONE:
            raise GoneError(f"{self.described} That asks for no more messages.")
        if (seconds := _pause(self.retry_after)) or self.status in _OVERLOADED:
            raise ThrottledError(self.described, seconds)
        raise DeliveryError(self.described)


@dataclass(frozen=True)
class Hook:
    """A webhook, with its own secret if the operator gave it one."""

    url: str = field(repr=False)
    seconds: float
    secret: str | None = field(default=None, repr=False)
    kind: str = "Webhook"

    def send(self, notification: Notification) -> None:
        if notification.progress.is_due(SOLE_RECIPIENT):
            self.post(notification, notification.body).check()

    def post(
        self, notification: Notification, payload: Mapping[str, Any], *, read: bool = False
    ) -> HookAnswer:
        text, now, id_ = json.dumps(payload), dt.datetime.now(dt.UTC), notification.body["id"]
        signer = Webhook(self.secret or notification.shared_secret())
        headers = {
            "content-type": "application/json",
            "webhook-id": id_,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": signer.sign(id_, now, text),
        }
        try:
            return asyncio.run(self._exchange(text, headers, read))
        except TimeoutError:
            raise DeliveryError(f"It gave no answer within {self.seconds:g} seconds.") from None
        except (httpx.HTTPError, OSError) as error:
            cause = "its certificate" if "CERTIFICATE" in str(error) else type(error).__name__
            raise DeliveryError(f"It could not be reached ({cause}).") from None

    async def _exchange(self, text: str, headers: dict[str, str], read: bool) -> HookAnswer:
        """One deadline for all, since a receiver may also drip."""
        # A proxy named in the environment cannot reach this machine's own loopback.
        far = httpx.URL(self.url).host not in ("127.0.0.1", "localhost", "::1")
        trusted = httpx.create_ssl_context()
        async with (
            httpx.AsyncClient(timeout=None, trust_env=far, verify=trusted) as client,
            asyncio.timeout(self.seconds),
            client.stream("POST", self.url, content=text, headers=headers) as answer,
        ):
            opening = await anext(answer.aiter_text(1000), "") if read else ""
            return HookAnswer(answer.status_code, answer.headers.get("retry-after", ""), opening)


def _pause(retry_after: str) -> float:
    """The seconds that the header asks for, as a number or a date. 0 if it makes no sense."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", retry_after):
        seconds = float(retry_after)
    else:
        try:
            moment = parsedate_to_datetime(retry_after)
        except (ValueError, OverflowError):
            return 0
        moment = moment.replace(tzinfo=moment.tzinfo or dt.UTC)
        seconds = (moment - dt.datetime.now(dt.UTC)).total_seconds()
    return min(max(seconds, 0), _LONGEST_PAUSE_SECONDS)
