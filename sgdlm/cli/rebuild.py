"""`sgdlm rebuild`: replay a model's stored closes under other settings."""

import json
from typing import Annotated, Any

import typer

from sgdlm.cli.output import JsonFlag, print_json, print_warning
from sgdlm.cli.remote import ModelName, Url, WaitSeconds, connect, showing_progress
from sgdlm.errors import InputError, SgdlmError

app = typer.Typer()


@app.command()
def rebuild(
    model: ModelName,
    preset: Annotated[
        str | None, typer.Option(help="The new settings. By default the latest `default`.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a setting. It may be repeated."),
    ] = None,
    currency: Annotated[str | None, typer.Option(help="Another base currency.")] = None,
    adjusted: Annotated[
        bool | None,
        typer.Option("--adjusted/--unadjusted", help="Whether the stored closes hide no split."),
    ] = None,
    cancel: Annotated[
        bool, typer.Option("--cancel", help="Give up the rebuild that is under way.")
    ] = False,
    wait: WaitSeconds = 3600,
    url: Url = None,
    as_json: JsonFlag = False,
) -> None:
    """Replay a model's stored closes under other settings, as a new revision.

    This is how a model moves to a new version. It can be read all the while, its earlier
    revisions stay readable, and if the rebuild fails it goes on as it was.

    \b
    Example:
      sgdlm rebuild stocks
    """
    settings = dict(map(_setting, changes or ()))
    with connect(url, retries=5) as client:
        remote = client.model(model)
        if cancel:
            receipt = remote.cancel_rebuild(wait=0)
        else:
            with showing_progress(remote):
                receipt = remote.rebuild(
                    preset=preset,
                    settings=settings,
                    currency=currency,
                    adjusted=adjusted,
                    wait=wait,
                )
        status = remote.status()
    for warning in receipt["warnings"]:
        print_warning(warning)
    version, revision = status["settings"]["version"], status["revision"]
    if as_json:
        print_json(receipt | {"model": model, "as_of": status["as_of"], "version": version})
    else:
        done = "rebuilt" if receipt["status"] == "processed" else "rebuild started"
        done = "rebuild cancelled" if cancel else done
        print(f"{model}: {done}; revision {revision} is in force, with version {version}.")
    if wait and not cancel and receipt["status"] != "processed":
        raise SgdlmError(
            f"The rebuild goes on, with {status['pending']:,} closes left after {wait} s. "
            "Follow it with `sgdlm status`, and check that a worker is running."
        )


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} sets nothing. Write NAME=VALUE, such as --set factors=10.")
    try:
        return name.strip(), json.loads(value)
    except ValueError:
        return name.strip(), value
