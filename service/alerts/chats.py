"""The webhooks of Slack, Teams and Discord, each of which takes only a format of its own."""

import html
import json
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import Any

import httpx

from sgdlm.service.alerts.notification import (
    MOST_PARTS,
    SHORTENED,
    SOLE_RECIPIENT,
    Notification,
    UndeliverableError,
)
from sgdlm.service.alerts.webhooks import Hook, HookAnswer

Payload = dict[str, Any]

REFUSALS = 400, 404, 413, 422
"""A chat would answer these again. 401 and 403 are left out, since the operator can mend them."""
# A line of this length fits each format, however it is escaped.
_LONGEST_LINE = 500
_DISCORD_NO_EMBEDS = 4


@dataclass(frozen=True)
class ChatFormat:
    kind: str
    address: str
    """A pattern for the start of the host and path."""
    payload: Callable[[Sequence[str]], Payload]
    most: int
    """The longest payload, in characters of JSON. That is never less than the service counts."""
    is_flow: bool = False
    """The address may as well start the firm's own automation, which reads a webhook's fields."""
    query: tuple[tuple[str, str], ...] = ()
    failure: str | None = None
    """A pattern for an answer of 200 that tells of a failure, and perhaps of its status."""

    def fits(self, lines: Sequence[str]) -> bool:
        return len(json.dumps(self.payload(lines))) <= self.most


@dataclass(frozen=True)
class Chat:
    hook: Hook
    format: ChatFormat

    @property
    def url(self) -> str:
        return self.hook.url

    @property
    def kind(self) -> str:
        return self.format.kind

    def send(self, notification: Notification) -> None:
        progress, is_flow = notification.progress, self.format.is_flow
        for part, lines in enumerate(self._parts(notification, 1 if is_flow else MOST_PARTS)):
            if progress.is_due(SOLE_RECIPIENT, part):
                own = notification.body if is_flow else {}
                self._post(notification, {**own, **self.format.payload(lines)})
                progress.take(SOLE_RECIPIENT, part)

    def _post(self, notification: Notification, payload: Payload) -> None:
        failure = self.format.failure
        answer = self.hook.post(notification, payload, read=failure is not None)
        if failure and (found := re.search(failure, answer.opening)):
            answer = HookAnswer(int(found[1] or HTTPStatus.BAD_GATEWAY), answer.retry_after)
        if answer.status in REFUSALS:
            raise UndeliverableError(answer.described)
        answer.check()

    def _parts(self, notification: Notification, most: int) -> list[list[str]]:
        """The lines of each post. Each has the title and the id, so that it can be read alone."""
        title, footer = notification.title, notification.footer
        parts: list[list[str]] = [[]]
        for paragraph in notification.body["message"].splitlines():
            for line in textwrap.wrap(paragraph, _LONGEST_LINE, break_on_hyphens=False):
                if parts[-1] and not self.format.fits([title, *parts[-1], line, SHORTENED, footer]):
                    parts.append([])
                parts[-1].append(line)
        if len(parts) > most:
            parts[most - 1].append(SHORTENED)
        return [[title, *lines, footer] for lines in parts[:most]]


def chat_at(hook: Hook) -> Chat | None:
    """The chat whose address this is, if any."""
    url = httpx.URL(hook.url)
    for each in _FORMATS:
        if re.match(each.address, url.host + url.path):
            address = str(url.copy_merge_params(each.query)) if each.query else hook.url
            return Chat(replace(hook, url=address), each)
    return None


def without_markdown(text: str) -> str:
    """As Discord escapes it. A mark that begins a heading or a list counts only on a new line."""
    text = re.sub(r"[\\*_~`|<>\[\]]|:(?=\S)", r"\\\g<0>", text)
    return re.sub(r"(?m)^( *)([#-])", r"\1\\\2", text)


def _slack(lines: Sequence[str]) -> Payload:
    # Every mention and link is written between < and >.
    text = html.escape("\n".join(lines), quote=False)
    return {"text": text, "mrkdwn": False, "unfurl_links": False, "unfurl_media": False}


def _discord(lines: Sequence[str]) -> Payload:
    content = without_markdown("\n".join(lines))
    return {"content": content, "allowed_mentions": {"parse": []}, "flags": _DISCORD_NO_EMBEDS}


def _teams(lines: Sequence[str]) -> Payload:
    # A TextRun, unlike a TextBlock, is not read as Markdown.
    runs = [{"type": "TextRun", "text": line} for line in lines]
    runs[0]["weight"] = "Bolder"
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [run]} for run in runs],
        "msteams": {"width": "Full"},
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


_SLACK = r"hooks\.slack(-gov)?\.com/"
# Teams takes 28 KB, and counts two bytes for a character.
_TEAMS_MOST = 13_000
_FORMATS = (
    ChatFormat("Slack", _SLACK + "(workflows|triggers)/", _slack, 4000, is_flow=True),
    ChatFormat("Slack", _SLACK, _slack, 4000),
    ChatFormat(
        "Discord",
        r"(\w+\.)?discord(app)?\.com/api/(v\d+/)?webhooks/",
        _discord,
        2000,
        # Otherwise it answers before it knows whether it has stored the message.
        query=(("wait", "true"),),
    ),
    ChatFormat(
        "Teams",
        r"[^/]+\.webhook\.office(365)?\.(com|us)/|outlook\.office(365)?\.com/webhook",
        _teams,
        _TEAMS_MOST,
        failure=r"delivery failed(?:.*HTTP error ([45]\d\d))?",
    ),
    ChatFormat(
        "Teams",
        r"[^/]+\.(logic\.azure\.(com|us|cn)|(power|apps)platform\.(com|us|(\w+\.)*microsoft\w*\.(us|cn)))"
        r"/(.*/)?workflows/",
        _teams,
        _TEAMS_MOST,
        is_flow=True,
    ),
)
