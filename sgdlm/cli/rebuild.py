"""`sgdlm rebuild`, `revisions` and `prune`: making, listing and freeing a model's revisions."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_table, print_warnings
from sgdlm.cli.remote import ModelName, Url, WaitSeconds, connect, showing_progress
from sgdlm.cli.research_options import assignments
from sgdlm.errors import InputError, SgdlmError
from sgdlm.wording import counted

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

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


@command(app, "sgdlm revisions stocks")
def revisions(remote: "RemoteModel", as_json: JsonFlag = False) -> None:
    """List the changes to a model's past, and say which can be pruned."""
    answer = remote.revisions()
    if as_json:
        return print_json(answer)
    if not answer["corrections"]:
        return print("Revision 1 is in force. The past has never been restated.")
    rows = [
        [
            *(each["revision"], each["action"], each["date"]),
            str(each["created_at"])[:16].replace("T", " "),
            *(_state(each, answer["revision"]), each["kept_from"]),
            "yes" if each["prunable"] else "no",
        ]
        for each in answer["corrections"]
    ]
    headers = ["Revision", "Cause", "Restates from", "Made (UTC)", "State", "Kept from", "Prunable"]
    return print_table(headers, rows)


def _state(revision: dict[str, Any], current: int) -> str:
    if revision["error"]:
        return "given up"
    if revision["revision"] >= current:
        return "in force" if revision["revision"] == current else "being replayed"
    return "superseded" if revision["published"] else "overtaken"


@command(app, "sgdlm prune stocks 2 3", "sgdlm prune stocks --keep 2 --dry-run")
def prune(
    remote: "RemoteModel",
    numbers: Annotated[
        list[int] | None, typer.Argument(metavar="[REVISION]...", help="Those to prune.")
    ] = None,
    keep: Annotated[
        int | None, typer.Option(min=1, help="Prune all but this many of the latest revisions.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Free the past as old revisions restated it. This cannot be undone.

    What the current revision sees stays, and so do each result that was ever the model's latest
    and each book's figures as first published.
    """
    if bool(numbers) == bool(keep):
        raise InputError(
            "Give either the revisions to prune, or --keep. `sgdlm revisions` lists them."
        )
    if keep:
        every = remote.revisions()["corrections"]
        oldest = [1, *(each["revision"] for each in every if each["published"])][-keep:][0]
        numbers = [
            each["revision"] for each in every if each["prunable"] and each["revision"] < oldest
        ]
    answers = []
    for number in numbers or ():
        answers.append(answer := remote.prune(number, dry_run=dry_run))
        if not as_json:
            freed = f"{'would free' if dry_run else 'freed'} {counted(answer['freed'], 'row')}"
            kept = f", keeping it from {answer['kept_from']} on" if answer["kept_from"] else ""
            print(f"Revision {number}: {freed}{kept}.")
    if as_json:
        print_json({"pruned": answers})
    elif not answers:
        print("There is nothing to prune.")
