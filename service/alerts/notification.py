"""One attempt to deliver an alert: what is sent, who has it already, and how it can fail."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, Field

from sgdlm.errors import SgdlmError

SOLE_RECIPIENT = ""
"""Stands for a destination as a whole."""
MOST_PARTS = 10
SHORTENED = "(Shortened. The alert log has the whole message.)"
_TITLES = {
    "firing": "ALERT",
    "recovered": "Recovered",
    "unchecked": "NOT CHECKED",
    "notice": "Notice",
    "test": "Test",
}


class DeliveryError(SgdlmError):
    """A destination did not take a message. Whoever may read the model may read why."""


class UndeliverableError(DeliveryError):
    """It would refuse this message again."""


class GoneError(UndeliverableError):
    """It wants no more messages at all."""


class ThrottledError(DeliveryError):
    """It wants no message for a while: for `seconds`, if it has said how long."""

    def __init__(self, message: str, seconds: float = 0) -> None:
        super().__init__(message)
        self.seconds = seconds


class Progress(BaseModel):
    """How far a message has come with each recipient of one destination. It outlasts an attempt."""

    taken: dict[str, list[int]] = {}
    """The parts that each has."""
    refused: dict[str, str] = {}
    """Why each will never have it."""
    notes: dict[str, str | int] = {}
    """What a service has answered that a later attempt needs, such as a channel's id."""
    ready: set[str] | None = Field(default=None, exclude=True)
    """If the rule's earlier messages are still on their way, the recipients that are past them."""
    held_back: bool = Field(default=False, exclude=True)

    @property
    def reached(self) -> set[str]:
        return {*self.taken, *self.refused}

    def has(self, recipient: str, part: int = 0) -> bool:
        return part in self.taken.get(recipient, ())

    def is_due(self, recipient: str, part: int = 0) -> bool:
        if recipient in self.refused or self.has(recipient, part):
            return False
        if self.ready is not None and recipient not in self.ready:
            self.held_back = True
            return False
        return True

    def take(self, recipient: str, part: int = 0) -> None:
        self.taken.setdefault(recipient, []).append(part)


@dataclass(frozen=True)
class Notification:
    """An alert, and the means to get what only some destinations need."""

    body: Mapping[str, Any]
    shared_secret: Callable[[], str]
    files: Callable[[], Mapping[str, str]]
    """HTML pages, by file name."""
    progress: Progress = field(default_factory=Progress)

    @property
    def title(self) -> str:
        body = self.body
        is_report = (body["when"], body["state"]) == ("report", "notice")
        label = "Report" if is_report else _TITLES[body["state"]]
        dated = f", {body['date']}" if body["date"] else ""
        return f"{label}: {body['alert']} on {body['model']}{dated}"

    @property
    def footer(self) -> str:
        return f"Alert id: {self.body['id']}"

    def text(self, most: int | None = None) -> str:
        """For people, with at most `most` characters of the message."""
        message = self.body["message"]
        if most and len(message) > most:
            # Cut between words, or a figure would lose digits and look like another.
            message = f"{message[: most + 1].rsplit(maxsplit=1)[0]}\n{SHORTENED}"
        return f"{message}\n\n{self.footer}"
