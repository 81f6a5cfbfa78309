"""Showing what a write would change before it is made, and how to take it back after."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.output import print_json, print_note, print_warnings
from sgdlm.cli.remote import showing_progress

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

Receipt = dict[str, Any]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Only show what would change, and store nothing.")
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first, as in a scheduled job.")]

_PRICES_SHOWN = 10


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def reviewed(
    remote: "RemoteModel",
    write: Callable[..., Receipt],
    *,
    dry_run: bool,
    yes: bool,
    as_json: bool = False,
    always: bool = False,
) -> Receipt:
    """Make a write, and return its receipt. A dry run ends the command.

    At a terminal it asks first if the past would change or a file looks foreign, or `always`.
    """
    if dry_run:
        preview = write(dry_run=True)
        print_warnings(preview["warnings"])
        if as_json:
            print_json(preview)
        else:
            print("\n".join(["This is what would be done. Nothing was stored.", *_lines(preview)]))
        raise typer.Exit
    if asking := not (yes or as_json) and can_ask():
        preview = write(dry_run=True)
        if asking := bool(preview["changes"]["summary"]) and (
            always or preview["changes"]["review"]
        ):
            print_warnings(preview["warnings"])
            typer.echo("\n".join(["This is what would be done.", *_lines(preview)]), err=True)
            if not typer.confirm("Go on?", err=True):
                print_note("Nothing was stored.")
                raise typer.Exit(1)
    with showing_progress(remote):
        receipt = write()
    if receipt["activity"] and (always or receipt["changes"]["review"]):
        for line in () if asking else _lines(receipt):
            print_note(line.strip())
        print_note(f"To take this back: sgdlm undo {remote.name} {receipt['activity']}")
    return receipt


def confirmed(
    remote: "RemoteModel",
    write: Callable[..., Receipt],
    dry_run: bool,
    yes: bool,
    as_json: bool,
    *,
    always: bool = True,
) -> None:
    """Make a `reviewed` write, and say how it stands."""
    receipt = reviewed(remote, write, dry_run=dry_run, yes=yes, as_json=as_json, always=always)
    is_told = always or receipt["changes"]["review"]
    for note in (*receipt.get("notes", ()), *(() if is_told else receipt["changes"]["summary"])):
        print_note(note)
    print_warnings(receipt["warnings"])
    if as_json:
        print_json(receipt)
    elif not receipt["activity"]:
        print(f"{remote.name}: nothing has changed, since that is stored already.")
    elif receipt["status"] != "processed" and not is_told:
        print(f"{remote.name}: stored; the results will follow.")
    else:
        state = "is in force" if receipt["status"] == "processed" else "is being replayed"
        print(f"{remote.name}: done; revision {receipt['revision']} {state}.")


def _lines(receipt: Receipt) -> list[str]:
    changes = receipt["changes"]
    prices = changes["replaced"][:_PRICES_SHOWN] if changes["prices_replaced"] > 1 else []
    lines = [f"  {sentence}" for sentence in changes["summary"] or ["Nothing changes."]]
    for each in prices:
        after = "missing" if each["after"] is None else f"{each['after']:.8g}"
        lines.append(f"    {each['date']} {each['symbol']}: {each['before']:.8g} to {after}")
    return lines
