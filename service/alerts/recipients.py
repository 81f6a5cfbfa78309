"""Who an e-mail URL names, as it is written.

Apprise picks out whatever looks like an address. So it passes over a mistyped one in silence, and
takes o'neil@example.com for neil@example.com, who may be someone else.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from sgdlm.service.alerts.messengers import instantiated

_LIST = re.compile(r"(?<=[?&;])(to|b?cc)=((?:[^&;]|;(?![^&;]*=))*)", re.IGNORECASE)
_QUOTED_NAME = re.compile(r'"[^"<]*"\s*(?=<)')
_WORD = re.compile(r'[^\s<>:"()\[\]]+')
_ADDRESS = re.compile(r"[\w!#$%&'*+/=?^`{|}~.-]+@([\w-]+\.)+[\w-]{2,}", re.ASCII)


def addressed(url: str) -> tuple[Any, list[str]]:
    """Apprise's service with the recipients put right, and a sentence on each that is mistyped.

    The sentences give places, since a password with a stray / would be read as a recipient.
    """
    url = _with_whole_lists(url)
    service, faults = instantiated(url), []
    stated = service.parse_url(url)
    names = {address: name for name, address in service.targets}
    # Such as root@localhost.
    taken = {*names, *service.cc, *service.bcc}

    def valid(field: str, text: str) -> Iterator[str]:
        for place, entry in enumerate(_entries(text), 1):
            if entry in taken or _ADDRESS.fullmatch(entry):
                yield entry
            else:
                faults.append(f"Recipient {place} in {field}= is no valid e-mail address.")

    to = [*valid("to", ",".join(stated["targets"]))]
    # With nobody named, Apprise writes to the sender.
    if to or faults:
        service.targets = [(names.get(address, False), address) for address in to]
    service.cc, service.bcc = ({*valid(field, stated.get(field, ""))} for field in ("cc", "bcc"))
    return service, faults


def _with_whole_lists(url: str) -> str:
    """Apprise would end a list at a semicolon, and keep only the last of a field's lists."""

    def whole(found: re.Match[str]) -> str:
        lists = (text for field, text in _LIST.findall(url) if field.lower() == found[1].lower())
        return f"{found[1]}={','.join(lists).replace(';', ',')}"

    return _LIST.sub(whole, url)


def _entries(text: str) -> Iterator[str]:
    """Each address without its owner's name, and whatever stands in the place of one."""
    parts = [part for part in re.split("[,;]", _QUOTED_NAME.sub("", text)) if part.strip()]
    for part, following in pairwise([*parts, ""]):
        is_surname = "<" in following and "." not in part
        if "@" in part:
            yield from (word.strip("'.") for word in _WORD.findall(part) if "@" in word)
        elif not is_surname:
            yield part
