"""`sgdlm rebuild`: replay a model's stored closes under other settings."""

from typing import Annotated

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_warnings
from sgdlm.cli.remote import ModelName, Url, WaitSeconds, connect, showing_progress
from sgdlm.cli.research_options import assignments
from sgdlm.errors import SgdlmError

app = typer.Typer()


@command(app, "sgdlm rebuild stocks")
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
    """
    settings = assignments(changes, "--set factors=10")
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
    print_warnings(receipt["warnings"])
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
