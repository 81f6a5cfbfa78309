"""Without keys the service is for this machine alone, and not for the web pages open on it."""

import ipaddress
import re
import socket
from functools import lru_cache

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from sgdlm.errors import InputError
from sgdlm.service.access.keyring import Keyring

_MAKE_A_KEY = "`sgdlm keys create NAME --scope write`"
_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+?)\.?)(?::\d{1,5})?")


def check_address(host: str, keyring: Keyring) -> None:
    """Refuse to listen beyond this machine unless a key is live."""
    if keyring.is_empty and not _stays_on_loopback(host):
        raise InputError(
            f"Listening on {host!r} would reach beyond this machine, and there is no API key. "
            f"Make one with {_MAKE_A_KEY}, or leave --host at 127.0.0.1."
        )


def check_host(headers: Headers, listening_on: str) -> None:
    """A page can point its own name at 127.0.0.1, but that name then shows in Host."""
    if not _is_local(headers.get("host", "localhost"), listening_on):
        raise HTTPException(
            403,
            "Without API keys, the Host header must be localhost or a loopback address. "
            f"To use another name or a proxy, make a key: {_MAKE_A_KEY}.",
        )


def check_origin(headers: Headers) -> None:
    """Browsers say which page a request comes from. Other programs send neither header."""
    own = f"http://{headers.get('host', '')}".lower()
    site = headers.get("sec-fetch-site", "none")
    if headers.get("origin", own).lower() != own or site not in ("none", "same-origin"):
        raise HTTPException(
            403,
            "Without API keys, requests from other web pages (by their Origin) are refused. "
            "Open the service's own address.",
        )


@lru_cache(64)
def _is_local(authority: str, listening_on: str) -> bool:
    match = _AUTHORITY.fullmatch(authority.lower())
    if match is None:
        return False
    name = match[1] or match[2]
    return name in ("localhost", listening_on.lower()) or _is_loopback(name)


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False


def _stays_on_loopback(host: str) -> bool:
    """Whether only this machine could reach a server that listens on `host`."""
    try:
        return all(_is_loopback(str(found[4][0])) for found in socket.getaddrinfo(host, None))
    except (OSError, UnicodeError):
        return False
