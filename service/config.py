"""The service's settings, read from `SGDLM_*` environment variables."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from sgdlm.errors import InputError


class Config(BaseSettings):
    """With nothing set, the service runs on one SQLite file and needs no other server."""

    model_config = SettingsConfigDict(env_prefix="SGDLM_", env_ignore_empty=True, frozen=True)

    home: Path = Path("~/.sgdlm")
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    redis_prefix: str = Field(default="sgdlm", pattern=r"^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$")
    """What every key and channel in Redis begins with, before a colon."""
    notify: SecretStr | None = None
    """Where alerts may go, as JSON: `{NAME: URL}`, or `{NAME: {url, secret}}` for a webhook."""
    notify_timeout_seconds: float = Field(default=10, ge=0.5, le=300)
    webhook_secret: SecretStr | None = None
    """For webhooks with none of their own. Without it, one is drawn and kept in the database."""
    device: Literal["auto", "cpu", "cuda"] = "auto"
    lease_seconds: float = Field(default=10, ge=0.5, le=3600)
    """How long a worker may be silent before others take over its models."""
    heartbeat_file: Path | None = None
    """A worker touches it whenever it renews its lease, for a container's health check."""
    keep_revisions: int | None = Field(default=None, ge=1)
    """Workers prune all but this many of each model's latest revisions."""
    keep_alive_seconds: int = Field(default=650, ge=1, le=86_400)
    """Longer than load balancers keep an idle connection, or they would reuse one as it closes."""
    max_upload_mb: int = Field(default=512, ge=1)
    max_streams: int = Field(default=2000, ge=1)
    max_requests_per_second: int = Field(default=2000, ge=1)
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("log_format", "log_level", mode="before")
    @classmethod
    def _in_any_case(cls, value: str) -> str:
        return value.lower()

    @property
    def max_upload_bytes(self) -> int:
        return self.max_upload_mb * 2**20


def read_config() -> Config:
    """The settings in the environment. A refusal names the variable, and never shows its value."""
    try:
        return Config()
    except ValidationError as error:
        faults = (f"SGDLM_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors())
        raise InputError(" ".join(faults)) from None
