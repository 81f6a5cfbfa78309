"""Where alerts go. A URL is a secret, so nothing that is raised or logged here quotes one."""

import asyncio
import base64
import datetime as dt
import json
import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

import httpx
from standardwebhooks import Webhook

from sgdlm.errors import InputError, SgdlmError
from sgdlm.service.config import Config
from sgdlm.units import NAME

log = logging.getLogger(__name__)

_FORM = 'SGDLM_NOTIFY must be JSON such as {"risk": "https://HOST/PATH"}'
_SHORTEST_SECRET_BYTES = 16
_TITLES = {
    "firing": "ALERT",
    "recovered": "Recovered",
    "unchecked": "NOT CHECKED",
    "notice": "Notice",
    "test": "Test",
}
_TONES = {"firing": "failure", "recovered": "success", "unchecked": "warning"}


class DeliveryError(SgdlmError):
    """A destination did not take a message. Whoever may read the model may read why."""


@dataclass(frozen=True)
class Notification:
    """An alert, and the means to get what only some destinations need."""

    body: Mapping[str, Any]
    secret: Callable[[], str]
    files: Callable[[], Mapping[str, str]]
    """HTML pages, by file name."""


@dataclass(frozen=True)
class Hook:
    """A webhook, signed as the Standard Webhooks specification says."""

    url: str = field(repr=False)
    seconds: float
    kind: str = "Webhook"

    def send(self, notification: Notification) -> None:
        text, now = json.dumps(notification.body), dt.datetime.now(dt.UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": notification.body["id"],
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(notification.secret()).sign(
                notification.body["id"], now, text
            ),
        }
        try:
            status = asyncio.run(self._post(text, headers))
        except TimeoutError:
            raise DeliveryError(f"It gave no answer within {self.seconds:g} seconds.") from None
        except (httpx.HTTPError, OSError) as error:
            cause = "its certificate" if "CERTIFICATE" in str(error) else type(error).__name__
            raise DeliveryError(f"It could not be reached ({cause}).") from None
        if not HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
            raise DeliveryError(f"It answered with the status {status}.")

    async def _post(self, text: str, headers: dict[str, str]) -> int:
        """One deadline for all, since a receiver may also drip. The answer's body is not read."""
        # A proxy named in the environment cannot reach this machine's own loopback.
        far = httpx.URL(self.url).host not in ("127.0.0.1", "localhost", "::1")
        async with (
            httpx.AsyncClient(timeout=None, trust_env=far) as client,
            asyncio.timeout(self.seconds),
            client.stream("POST", self.url, content=text, headers=headers) as answer,
        ):
            return answer.status_code


@dataclass(frozen=True)
class Messenger:
    """Chat, e-mail or anything else that Apprise knows."""

    url: str = field(repr=False)
    seconds: float
    kind: str

    def send(self, notification: Notification) -> None:
        import apprise
        from apprise.attachment import memory

        attachment: Any = memory.AttachMemory
        body, service = notification.body, _instantiated(self.url)
        service.socket_connect_timeout = service.socket_read_timeout = self.seconds
        pages = notification.files() if service.attachment_support else {}
        label = "Report" if (body["when"], body["state"]) == ("report", "notice") else None
        dated = f", {body['date']}" if body["date"] else ""
        result = apprise.Apprise(service).notify(
            title=f"{label or _TITLES[body['state']]}: {body['alert']} on {body['model']}{dated}",
            body=f"{body['message']}\n\nAlert id: {body['id']}",
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=_TONES.get(body["state"], "info"),
            attach=[
                attachment(content=page.encode(), name=name, mimetype="text/html")
                for name, page in pages.items()
            ]
            or None,
            # A message takes several exchanges.
            timeout=3 * self.seconds,
        )
        if not result:
            said = " ".join(entry.message for entry in result.logs())
            log.warning("Apprise said: %s", self._without_secrets(said) or "nothing")
            raise DeliveryError("It did not take the message. The worker's log may say why.")

    def _without_secrets(self, text: str) -> str:
        """Any word of the URL could be a token."""
        rest = self.url.partition("://")[2]
        words = set(re.findall(r"\w{3,}", f"{rest} {unquote(rest)}"))
        for word in sorted(words, key=len, reverse=True):
            text = re.sub(re.escape(word), "***", text, flags=re.IGNORECASE)
        return text


Destination = Hook | Messenger


def read_destinations(config: Config) -> dict[str, Destination]:
    """Those that the operator has named. A mistake stops the process at its start."""
    _check_secret(config)
    if config.notify is None:
        return {}
    # These libraries quote URLs when they complain.
    for library in ("apprise", "urllib3", "httpx", "httpcore"):
        logging.getLogger(library).propagate = False
        logging.getLogger(library).addHandler(logging.NullHandler())
    try:
        named = json.loads(config.notify.get_secret_value())
    except ValueError:
        raise InputError(f"{_FORM}. Check its quotes.") from None
    if not (isinstance(named, dict) and all(isinstance(url, str) for url in named.values())):
        raise InputError(f"{_FORM}, with one URL for each name.")
    if not all(re.fullmatch(NAME, name) for name in named):
        raise InputError(f"{_FORM}, with names of up to 64 of A-Z a-z 0-9 . _ -")
    seconds = config.notify_timeout_seconds
    return {name: _destination(name, url.strip(), seconds) for name, url in named.items()}


def _destination(name: str, url: str, seconds: float) -> Destination:
    if url.lower().startswith(("http://", "https://")):
        try:
            if (parsed := httpx.URL(url)).host and (parsed.port or 0) < 2**16:
                return Hook(url, seconds)
        except (httpx.InvalidURL, ValueError):
            pass
    elif service := _instantiated(url):
        return Messenger(url, seconds, str(service.service_name))
    raise InputError(
        f"SGDLM_NOTIFY: the URL of {name} is neither a webhook's, nor one that Apprise takes, "
        "such as mailtos://USER:PASSWORD@HOST?to=ADDRESS or slack://TOKEN/CHANNEL."
    )


def _instantiated(url: str) -> Any:
    import apprise  # Slow to import, and many deployments need none of it.

    asset = apprise.AppriseAsset(app_id="sgdlm", app_desc="sgdlm", app_url="", image_url_mask="")
    return apprise.Apprise.instantiate(url, asset=asset)


def _check_secret(config: Config) -> None:
    if config.webhook_secret is None:
        return
    try:
        text = config.webhook_secret.get_secret_value().removeprefix("whsec_")
        size = len(base64.b64decode(text + "=" * (-len(text) % 4), validate=True))
    except ValueError:
        size = 0
    if size < _SHORTEST_SECRET_BYTES:
        raise InputError(
            f"SGDLM_WEBHOOK_SECRET must be whsec_ and then at least {_SHORTEST_SECRET_BYTES} bytes "
            "in base64. Make one with `echo whsec_$(openssl rand -base64 32)`."
        )
