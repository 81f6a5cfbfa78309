"""Reading `SGDLM_DATABASE_URL`. No refusal quotes it, since it may hold a password."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import URL, exc, make_url

from sgdlm.errors import InputError
from sgdlm.service.config import Config

_FORMS = "postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///FILE"
NOT_A_URL = f"SGDLM_DATABASE_URL is not a URL. Write {_FORMS}."

# Hosts as libpq writes them and SQLAlchemy does not: several, or a socket's encoded folder.
_HOST_LIST = re.compile(r"(postgres[\w+]*://(?:.*@)?)([^/?@]*[,%][^/?@]*)([/?][^@]*)?")
_HOST = re.compile(r"(?:\[([^\]]*)\]|([^:]*))(?::(\d*))?")
# With these, a server that has vanished in a failover is given up within a minute.
_DEFAULTS = {
    "application_name": "sgdlm",
    "connect_timeout": "3",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}
_VARIABLES = {
    "application_name": "PGAPPNAME",
    "connect_timeout": "PGCONNECT_TIMEOUT",
    "target_session_attrs": "PGTARGETSESSIONATTRS",
}


def database_url(config: Config) -> URL:
    if config.database_url is None:
        home = config.home.expanduser()
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        return URL.create("sqlite", database=str(home / "sgdlm.db"))
    text = config.database_url.get_secret_value()
    try:
        url = _parsed(text)
    except (exc.ArgumentError, ValueError):
        raise InputError(NOT_A_URL) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        # An @ in a password would turn the rest of it into an address, which errors show.
        if text.count("@") > 1 + (url.username or "").count("@"):
            raise InputError("SGDLM_DATABASE_URL has a stray @. In a password, write it as %40.")
        return _with_defaults(url.set(drivername="postgresql+psycopg"))
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite", database=str(Path(url.database).expanduser()))
    raise InputError(f"SGDLM_DATABASE_URL must be {_FORMS}.")


def address(url: URL) -> str:
    """Where the database is, with no secret."""
    shown = url.set(query={}).render_as_string(hide_password=True)
    hosts = ",".join(url.normalized_query.get("host", ()))
    return f"{shown} at {hosts}" if hosts else shown


def _parsed(text: str) -> URL:
    if not (parts := _HOST_LIST.fullmatch(text)):
        return make_url(text)
    hosts, ports = [], []
    for each in parts[2].split(","):
        if not (host := _HOST.fullmatch(each)):
            raise ValueError
        hosts.append(unquote(host[1] or host[2] or ""))
        ports.append(host[3] or "")
    listed = {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
    url = make_url(parts[1] + (parts[3] or ""))
    return url.set(query={**listed, **url.query})


def _with_defaults(url: URL) -> URL:
    """What the URL or libpq's own variables say comes first."""
    defaults = dict(_DEFAULTS)
    if "," in ",".join(url.normalized_query.get("host", ())):
        defaults["target_session_attrs"] = "read-write"
    unset = {k: v for k, v in defaults.items() if not os.environ.get(_VARIABLES.get(k, ""))}
    # Without this, a SQL_ASCII database would give bytes for text.
    return url.set(query={**unset, **url.query, "client_encoding": "utf8"})
