"""The way in: a service, and its models."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

from sgdlm.client.connection import Connection
from sgdlm.client.models import MODELS, RemoteModel
from sgdlm.client.values import Document, Facts, Prices, by_symbol, names, upload, with_dates

if TYPE_CHECKING:
    from sgdlm.model import Settings


class Client:
    """A connection to a running service. Threads may share one.

    Args:
        url: The service's address. The default is SGDLM_URL, or else this machine's port 8000.
        api_key: The key, if the service needs one. The default is SGDLM_API_KEY.
        timeout: The seconds to wait for an answer, on top of a write's own `wait`.
        retries: How many more times to try while the service is out of reach. A request is not
            repeated if that could make a change twice.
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
        """The service's address, without any user name or password."""
        return self._connection.address

    def model(self, name: str) -> RemoteModel:
        """The model called `name`. No request is made until you use it."""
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
        series: Facts | None = None,
        currency: str | None = None,
    ) -> RemoteModel:
        """Create a model that has no closes yet.

        Args:
            name: Up to 64 letters, digits, dots, hyphens and underscores.
            symbols: The names of two or more series.
            benchmark: The symbol that stands for the market, usually an index.
            preset: `default`, or one of the paper's models, such as `M1`.
            settings: Changes to the preset's settings by name, or a whole `Settings`.
            calendar: The code of an exchange's trading calendar, such as `XNYS`.
            series: Facts about some of the symbols, such as `{"US10Y": {"kind": "rate"}}`.
            currency: The ISO code of the base currency of its books and portfolios.

        Raises:
            ConflictError: A model has this name already.
        """
        body = {
            "name": name,
            "symbols": names(symbols),
            "benchmark": benchmark,
            "preset": preset,
            "settings": settings,
            "calendar": calendar,
            "series": by_symbol(series),
            "currency": currency,
        }
        self._connection.send("POST", MODELS, body=body, repeatable=False)
        return self.model(name)

    def preview(self, prices: Prices, **options: Any) -> Document:
        """Show how the service would read some prices, without storing them.

        Args:
            prices: A table of dates by symbols, the path of a file or folder, or the bytes of a
                file.
            **options: The options of `read_prices`, such as `date_order="dmy"`.

        Returns:
            The `symbols`, `start`, `end` and `days` that it found, and `notes` on its reading.
        """
        body, options = upload(prices, options)
        response = self._connection.send("POST", "/v1/prices/preview", options, body)
        return self._connection.document(response)

    def health(self) -> Document:
        """Whether workers and Redis are alive. Raises UnavailableError if the database is not."""
        return self._connection.read("/readyz")

    def metrics(self) -> str:
        """The service's metrics, in Prometheus's text format."""
        return self._connection.send("GET", "/metrics").text

    def close(self) -> None:
        """Free the client's connections."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"
