"""The service's settings, read from `SGDLM_*` environment variables."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from sgdlm.errors import InputError


class Config(BaseSettings):
    """With nothing set, the service runs on one SQLite file and needs no other server."""

    model_config = SettingsConfigDict(env_prefix="SGDLM_", env_ignore_empty=True, frozen=True)

    home: Path = Path("~/.sgdlm")
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    lease_seconds: float = Field(default=10, ge=0.5, le=3600)
    """How long a worker may be silent before others take over its models."""


def read_config() -> Config:
    """The settings in the environment. A refusal names the variable, and never shows its value."""
    try:
        return Config()
    except ValidationError as error:
        faults = (f"SGDLM_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors())
        raise InputError(" ".join(faults)) from None
