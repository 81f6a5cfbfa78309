"""Talks to a running service."""

from sgdlm.client.alerts import RemoteAlert
from sgdlm.client.books import RemoteBook
from sgdlm.client.client import Client
from sgdlm.client.errors import (
    AccessError,
    ConflictError,
    ModelFailedError,
    NotFoundError,
    RefusedError,
    ServiceError,
    UnavailableError,
)
from sgdlm.client.models import RemoteModel
from sgdlm.client.portfolios import RemotePortfolio
from sgdlm.client.stream import StressStream

__all__ = [
    "AccessError",
    "Client",
    "ConflictError",
    "ModelFailedError",
    "NotFoundError",
    "RefusedError",
    "RemoteAlert",
    "RemoteBook",
    "RemoteModel",
    "RemotePortfolio",
    "ServiceError",
    "StressStream",
    "UnavailableError",
]
