"""Log lines on standard error: JSON for programs, text for a terminal, and no secrets in either."""

import datetime as dt
import json
import logging
import re
import sys

from sgdlm.service.config import Config
from sgdlm.service.store import keys

_SECRETS = re.compile(
    rf"({keys.PREFIX})[0-9a-f]+|(://[^\s:/@]*:)\S+(?=@)|(password=)[^\s&]+", re.IGNORECASE
)


def configure(config: Config) -> None:
    as_text = config.log_format == "text" or (config.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Text("%(asctime)s %(levelname)s %(message)s") if as_text else _Json())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("sgdlm").setLevel(config.log_level.upper())
    logging.captureWarnings(True)


def _redacted(text: str) -> str:
    """Nothing logs a secret on purpose, but a library's error or a mistyped URL may hold one."""
    return _SECRETS.sub(lambda found: f"{found[1] or found[2] or found[3]}***", text)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _redacted(super().format(record))


class _Json(logging.Formatter):
    """A record's `extra={"fields": {...}}` become members of its line."""

    def format(self, record: logging.LogRecord) -> str:
        moment = dt.datetime.fromtimestamp(record.created, dt.UTC)
        line = {
            "time": moment.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(
            {
                name: _redacted(each) if isinstance(each, str) else each
                for name, each in line.items()
            },
            default=str,
        )
