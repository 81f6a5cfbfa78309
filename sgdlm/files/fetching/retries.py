"""Asks a source for one symbol after another, at a pace that it will bear."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeVar

from sgdlm.errors import InputError, SgdlmError
from sgdlm.wording import listed

Answer = TypeVar("Answer")
Trouble = Literal["refused", "unknown", "down", "limited"]

PACE = 0.25  # seconds between symbols
# Seconds before each further try. Yahoo also calls a symbol unknown when it is itself in trouble.
PAUSES: dict[Trouble, tuple[float, ...]] = {
    "refused": (),
    "unknown": (1,),
    "down": (2, 10),
    "limited": (15, 60, 240),
}
LONGEST_PAUSE = 600
_MOST_DOWN = 5  # symbols in a row, after which the source is taken to be down


@dataclass
class FetchError(SgdlmError):
    """A request failed. Its message never holds the URL, which may hold a key."""

    cause: str
    trouble: Trouble
    retry_after: float = 0

    def __str__(self) -> str:
        return self.cause


def patiently(ask: Callable[[], Answer]) -> Answer:
    tries = 0
    while True:
        try:
            return ask()
        except FetchError as error:
            pauses = PAUSES[error.trouble]
            if tries >= len(pauses) or error.retry_after > LONGEST_PAUSE:
                raise
            time.sleep(error.retry_after or pauses[tries])
            tries += 1


def for_each(
    symbols: Iterable[str], ask: Callable[[str], Answer], done: Callable[[int], None]
) -> tuple[dict[str, Answer], dict[str, str]]:
    """The answers, and why each other symbol has none. It is an error if none has one."""
    answers: dict[str, Answer] = {}
    failed: dict[str, str] = {}
    down, given_up = 0, ""
    for count, symbol in enumerate(symbols):
        done(count)
        if given_up:
            failed[symbol] = f"it was not asked for, since {given_up}"
            continue
        if count:
            time.sleep(PACE)
        try:
            answers[symbol] = patiently(partial(ask, symbol))
            down = 0
        except InputError as error:
            failed[symbol] = str(error).rstrip(".")
        except FetchError as error:
            failed[symbol] = error.cause
            down = down + 1 if error.trouble == "down" else 0
            if error.trouble == "limited" or down >= _MOST_DOWN:
                given_up = error.cause
    if not answers:
        raise SgdlmError(" ".join([*explained(failed)[:5], "Nothing was stored."]))
    return answers, failed


def explained(failed: Mapping[str, str]) -> list[str]:
    """One sentence for each cause."""
    causes: dict[str, list[str]] = {}
    for symbol, cause in failed.items():
        causes.setdefault(cause, []).append(symbol)
    return [f"Could not fetch {listed(each, most=50)}: {cause}." for cause, each in causes.items()]
