"""Where alerts go. A URL is a secret, so nothing that is raised or logged here quotes one."""

import base64
import json
import logging
import re
from contextlib import suppress

import httpx

from sgdlm.errors import InputError
from sgdlm.service.alerts.chats import Chat, chat_at
from sgdlm.service.alerts.mail import Mailer
from sgdlm.service.alerts.messengers import Messenger, instantiated
from sgdlm.service.alerts.recipients import addressed
from sgdlm.service.alerts.webhooks import Hook
from sgdlm.service.config import Config
from sgdlm.units import NAME

log = logging.getLogger(__name__)

Destination = Hook | Chat | Mailer | Messenger

_FORM = 'SGDLM_NOTIFY must be JSON such as {"risk": "https://HOST/PATH"}'
_SECRET_BYTES = range(24, 65)
_SHORTEST_SHARED_SECRET_BYTES = 16
_SECRET_FORM = (
    "whsec_ and then 24 to 64 bytes in base64. "
    "Make one with `echo whsec_$(openssl rand -base64 32)`."
)


def read_destinations(config: Config) -> dict[str, Destination]:
    """Those that the operator has named. A mistake stops the process at its start."""
    _check_shared_secret(config)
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
    if not isinstance(named, dict):
        raise InputError(f"{_FORM}, with one URL for each name.")
    if not all(re.fullmatch(NAME, name) for name in named):
        raise InputError(f"{_FORM}, with names of up to 64 of A-Z a-z 0-9 . _ -")
    seconds = config.notify_timeout_seconds
    return {name: _destination(name, *_entry(name, each), seconds) for name, each in named.items()}


def own_secret(config: Config, name: str) -> str | None:
    """That of a webhook, or None if it uses the shared one."""
    found = read_destinations(config).get(name)
    hook = found.hook if isinstance(found, Chat) else found
    if not isinstance(hook, Hook):
        raise InputError(f"SGDLM_NOTIFY names no webhook {name!r}.")
    return hook.secret


def _entry(name: str, given: object) -> tuple[str, str | None]:
    """The URL, and the destination's own secret."""
    match given:
        case str(url):
            return url.strip(), None
        case {"url": str(url), **rest} if not rest:
            return url.strip(), None
        case {"url": str(url), "secret": str(secret), **rest} if not rest:
            if _size(secret) not in _SECRET_BYTES:
                raise InputError(f"SGDLM_NOTIFY: the secret of {name} must be {_SECRET_FORM}")
            return url.strip(), secret
    raise InputError(f'{_FORM}, with one URL for each name, or {{"url": URL, "secret": SECRET}}.')


def _destination(name: str, url: str, secret: str | None, seconds: float) -> Destination:
    if url.lower().startswith(("http://", "https://")):
        with suppress(httpx.InvalidURL, ValueError):
            if (parsed := httpx.URL(url)).host and (parsed.port or 0) < 2**16:
                hook = Hook(url, seconds, secret)
                return chat_at(hook) or hook
    elif secret:
        raise InputError(f"SGDLM_NOTIFY: {name} is no webhook, so it takes no secret.")
    elif service := instantiated(url):
        kind = str(service.service_name)
        if kind != "E-Mail":
            return Messenger(url, seconds, kind)
        for fault in addressed(url)[1]:
            log.warning("SGDLM_NOTIFY: %s will not reach everyone. %s", name, fault)
        return Mailer(url, seconds, kind)
    raise InputError(
        f"SGDLM_NOTIFY: the URL of {name} is neither a webhook's, nor one that Apprise takes, "
        "such as mailtos://USER:PASSWORD@HOST?to=ADDRESS or slack://TOKEN/CHANNEL."
    )


def _check_shared_secret(config: Config) -> None:
    if config.webhook_secret is None:
        return
    size = _size(config.webhook_secret.get_secret_value())
    if size < _SHORTEST_SHARED_SECRET_BYTES:
        raise InputError(f"SGDLM_WEBHOOK_SECRET must be {_SECRET_FORM}")
    if size not in _SECRET_BYTES:
        log.warning("SGDLM_WEBHOOK_SECRET has %d bytes. It should be %s", size, _SECRET_FORM)


def _size(secret: str) -> int:
    """In bytes, or 0 if it is not base64."""
    text = secret.removeprefix("whsec_")
    try:
        return len(base64.b64decode(text + "=" * (-len(text) % 4), validate=True))
    except ValueError:
        return 0
