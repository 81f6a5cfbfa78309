"""What the commands that talk to a service share."""

import datetime as dt
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.output import print_warning, progress
from sgdlm.errors import SgdlmError

if TYPE_CHECKING:
    from sgdlm.client import Client, RemoteModel

ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="The model's name.")]
Url = Annotated[
    str | None,
    typer.Option(help="The service. By default SGDLM_URL, or else http://127.0.0.1:8000."),
]
WaitSeconds = Annotated[
    int, typer.Option(min=0, max=3600, help="Seconds to wait for the results. 0: do not wait.")
]


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2024-06-28.") from None


def date_option(description: str) -> Any:
    return typer.Option(parser=_date, metavar="YYYY-MM-DD", help=description)


def date_argument(name: str, description: str) -> Any:
    return typer.Argument(parser=_date, metavar=name, help=f"{description} As YYYY-MM-DD.")


PastDate = Annotated[dt.date | None, date_option("A past close. The latest by default.")]
FirstDay = Annotated[dt.date | None, date_option("The first day to show.")]
LastDay = Annotated[dt.date | None, date_option("The last day to show.")]


def connect(url: str | None, retries: int = 2) -> "Client":
    from sgdlm.client import Client

    return Client(url, retries=retries)


def warn_if_behind(model: "RemoteModel") -> dict[str, Any]:
    """Returns the model's status."""
    status = model.status()
    if status["state"] == "failed":
        print_warning(f"{model.name} is stopped at {status['as_of']}. {status['error']}")
    elif status["state"] != "ready":
        print_warning(f"{model.name} is still {status['state']}, so newer results will follow.")
    return status


@contextmanager
def showing_progress(model: "RemoteModel") -> Iterator[None]:
    """Draw how far the worker is through the model's closes, while the body waits for it."""
    finished = threading.Event()
    with progress(f"Loading {model.name}") as show:

        def watch() -> None:
            while not finished.wait(0.5):
                with suppress(SgdlmError):
                    status = model.status()
                    show(max(status["closes"] - status["pending"], 0), status["closes"] or None)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join(1)
