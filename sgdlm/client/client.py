"""The way in: a service, and its models."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

from sgdlm.client.connection import Connection
from sgdlm.client.models import MODELS, RemoteModel
from sgdlm.client.values import Document, Prices, names, upload, with_dates

if TYPE_CHECKING:
    from sgdlm.model import Settings


class Client:
    """A service at `url` (else SGDLM_URL), with `api_key` (else SGDLM_API_KEY) if it needs one.

    A request is tried `retries` more times while the service is out of reach, unless a repeat
    could make a change twice. One client may be shared by threads.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = 60,
        retries: int = 4,
    ) -> None:
        self._connection = Connection(url, api_key, timeout, retries)

    @property
    def url(self) -> str:
        return self._connection.address

    def model(self, name: str) -> RemoteModel:
        """A handle on a model. No request is made until it is used."""
        return RemoteModel(self._connection, name)

    def models(self) -> list[Document]:
        """The status of each model."""
        return [with_dates(status) for status in self._connection.read(MODELS)["models"]]

    def create_model(
        self,
        name: str,
        symbols: Iterable[str],
        *,
        benchmark: str | None = None,
        preset: str | None = None,
        settings: "Settings | Mapping[str, Any] | None" = None,
        calendar: str | None = None,
    ) -> RemoteModel:
        body = {
            "name": name,
            "symbols": names(symbols),
            "benchmark": benchmark,
            "preset": preset,
            "settings": settings,
            "calendar": calendar,
        }
        self._connection.send("POST", MODELS, body=body, repeatable=False)
        return self.model(name)

    def preview(self, prices: Prices, **options: Any) -> Document:
        """How the service would read these prices. Nothing is stored."""
        body, options = upload(prices, options)
        response = self._connection.send("POST", "/v1/prices/preview", options, body)
        return self._connection.document(response)

    def health(self) -> Document:
        """Whether workers and Redis are alive. Raises UnavailableError if the database is not."""
        return self._connection.read("/readyz")

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._connection.send("GET", "/metrics").text

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"
