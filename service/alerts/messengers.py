"""Whatever else Apprise knows. A URL is a secret, so nothing raised or logged here quotes one."""

import hashlib
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qs, unquote

from sgdlm.service.alerts.chats import REFUSALS, without_markdown
from sgdlm.service.alerts.notification import (
    MOST_PARTS,
    SOLE_RECIPIENT,
    DeliveryError,
    Notification,
    Progress,
    ThrottledError,
)

log = logging.getLogger(__name__)

_TONES = {"firing": "failure", "recovered": "success", "unchecked": "warning"}
# These are read by programs, which need the text as it is.
_VERBATIM = "JSON", "XML", "Form"
# How chats begin a mention or a link. A space of no width after it leaves plain text.
_MARKUP = re.compile(r"[@<](?=\S)|\](?=\()")


@dataclass(frozen=True)
class Messenger:
    url: str = field(repr=False)
    seconds: float
    kind: str

    def send(self, notification: Notification) -> None:
        import apprise

        service = instantiated(self.url)
        service.socket_connect_timeout = service.socket_read_timeout = self.seconds
        # The outbox does the retrying.
        service.retry = 0
        if "overflow" not in parse_qs(self.url.partition("?")[2]):
            service.overflow_mode = apprise.OverflowMode.SPLIT
        pages = notification.files() if service.attachment_support else {}
        tracker = _Tracker(service, notification.progress)
        result = apprise.Apprise(service).notify(
            title=notification.title,
            body=self._plain(notification.text(MOST_PARTS * service.body_maxlen)),
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=_TONES.get(notification.body["state"], "info"),
            attach=attachments(pages),
            # A message takes several exchanges.
            timeout=3 * self.seconds,
        )
        missed = tracker.close()
        if result:
            return
        said = " ".join(entry.message for entry in result.logs())
        log.warning("Apprise said: %s", without_secrets(said, self.url) or "nothing")
        # Its words are the only place where Apprise gives a status.
        statuses = [int(each) for each in re.findall(r"\berror=([45]\d\d)\b", said)]
        if HTTPStatus.TOO_MANY_REQUESTS in statuses:
            raise ThrottledError("It answered with the status 429.")
        all_refused = len(statuses) >= len(missed) > 0 and {*statuses} <= {*REFUSALS, 410}
        if result.timeout_count or not all_refused:
            raise DeliveryError("It did not take the message. The worker's log may say why.")
        for recipient, _ in missed:
            notification.progress.refused[recipient] = f"It answered with the status {statuses[0]}."
        # Some services stop at the first refusal, and have not tried the targets after it.
        self.send(notification)

    def _plain(self, text: str) -> str:
        if self.kind in _VERBATIM:
            return text
        text = _MARKUP.sub("\\g<0>\u200b", text)
        return without_markdown(text) if self.kind == "Discord" else text


class _Tracker:
    """Answers a service's questions of who has which part, from what earlier attempts stored.

    Apprise keeps such a record itself, but only for the length of one call. It asks about each
    part as a whole, with a bare object for a key, and then most services ask about each target.
    """

    def __init__(self, service: Any, progress: Progress) -> None:
        self._progress, self._part, self._is_open = progress, -1, True
        self._tried: list[tuple[str, int]] = []
        service.is_delivered, service.mark_delivered = self._skips, self._mark
        service.remember, service.recall = self._remember, self._recall

    def close(self) -> set[tuple[str, int]]:
        """What was tried in vain. A call that timed out goes on, and must now skip the rest."""
        self._is_open = False
        missed = {each for each in self._tried if not self._progress.has(*each)}
        by_target = {part for recipient, part in missed if recipient != SOLE_RECIPIENT}
        return {each for each in missed if each[0] != SOLE_RECIPIENT or each[1] not in by_target}

    def _skips(self, key: object, per_message: bool = False) -> bool:
        progress, is_whole = self._progress, type(key) is object
        self._part += is_whole
        slot = self._slot(key, per_message)
        if not self._is_open or progress.has(*slot):
            return True
        # The whole is let through, so that each target can be asked whether it is ready.
        is_due = SOLE_RECIPIENT not in progress.refused if is_whole else progress.is_due(*slot)
        if is_due:
            self._tried.append(slot)
        return not is_due

    def _mark(self, key: object, per_message: bool = False) -> None:
        progress = self._progress
        is_partial = type(key) is object and (progress.held_back or progress.refused)
        if self._is_open and not is_partial:
            progress.take(*self._slot(key, per_message))

    def _remember(self, key: object, value: object, per_message: bool = False) -> None:
        if self._is_open and isinstance(value, str | int):
            self._progress.notes[str(self._slot(key, per_message))] = value

    def _recall(self, key: object, default: object = None, per_message: bool = False) -> object:
        return self._progress.notes.get(str(self._slot(key, per_message)), default)

    def _slot(self, key: object, per_message: bool) -> tuple[str, int]:
        # A target may be a token.
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return SOLE_RECIPIENT if type(key) is object else digest, -1 if per_message else self._part


def instantiated(url: str) -> Any:
    import apprise  # Slow to import, and many deployments need none of it.

    asset = apprise.AppriseAsset(app_id="sgdlm", app_desc="sgdlm", app_url="", image_url_mask="")
    return apprise.Apprise.instantiate(url, asset=asset)


def attachments(pages: Mapping[str, str]) -> list[Any] | None:
    from apprise.attachment import memory

    attachment: Any = memory.AttachMemory
    return [
        attachment(content=page.encode(), name=name, mimetype="text/html")
        for name, page in pages.items()
    ] or None


def without_secrets(text: str, url: str) -> str:
    """Any word of the URL could be a token."""
    rest = url.partition("://")[2]
    words = set(re.findall(r"\w{3,}", f"{rest} {unquote(rest)}"))
    for word in sorted(words, key=len, reverse=True):
        text = re.sub(re.escape(word), "***", text, flags=re.IGNORECASE)
    return text
