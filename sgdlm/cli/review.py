"""`sgdlm status`, `series`, `anomalies` and `overrule`: check how a model took its input."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import (
    JsonFlag,
    print_json,
    print_note,
    print_table,
    print_warning,
    print_warnings,
)
from sgdlm.cli.previews import DryRun, Yes, reviewed
from sgdlm.cli.remote import (
    FirstDay,
    LastDay,
    Url,
    WaitSeconds,
    connect,
    showing_progress,
)

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

app = typer.Typer()


@command(app, "sgdlm status stocks")
def status(
    model: Annotated[
        str | None, typer.Argument(metavar="MODEL", help="The model's name. By default all.")
    ] = None,
    url: Url = None,
    as_json: JsonFlag = False,
) -> None:
    """Show how current each model is, with the warnings of its last close."""
    with connect(url) as client:
        every = [client.model(model).status()] if model else client.models()
    if as_json:
        print_json(every[0] if model else {"models": every})
        return
    headers = "Model", "State", "As of", "Series", "Closes", "Pending", "A year", "Version"
    rows = [
        (
            each["name"],
            each["state"],
            str(each["as_of"] or "-"),
            *(f"{n:,}" for n in (len(each["symbols"]), each["closes"], each["pending"])),
            f"{each['periods_per_year']} closes",
            str(each["settings"]["version"]),
            str(each["revision"]),
            each["currency"] or "-",
        )
        for each in every
    ]
    print_table((*headers, "Revision", "Currency"), rows)
    for each in every:
        failure = (each["rebuild"] or {}).get("error")
        given_up = failure and f"Its last rebuild was given up. {failure}"
        for warning in filter(None, (each["error"], given_up, *each["warnings"])):
            print_warning(f"{each['name']}: {warning}")


@command(app, "sgdlm series stocks sectors.csv")
def series(
    remote: "RemoteModel",
    table: Annotated[
        Path | None,
        typer.Argument(metavar="TABLE", help="A table such as symbol,sector,currency, to upload."),
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Show each series' kind, currency, tenor and other facts, or take them from a table."""
    if table:
        write = partial(remote.describe, table, wait=wait)
        report(reviewed(remote, write, dry_run=dry_run, yes=yes, as_json=as_json))
    now = remote.status()
    if as_json:
        print_json({"currency": now["currency"], "series": now["series"]})
        return
    rows = [_facts(symbol, now["series"].get(symbol, {})) for symbol in now["symbols"]]
    headers = ["Symbol", "Kind", "Currency", "Calendar", "Tags", "Aliases"]
    uses = [_use(now["series"].get(symbol, {}), now["currency"]) for symbol in now["symbols"]]
    if any(uses):
        headers.append("Used as")
        rows = [(*row, use or "-") for row, use in zip(rows, uses, strict=True)]
    print_table(headers, rows)


@command(app, "sgdlm anomalies stocks --start 2024-01-01")
def anomalies(
    remote: "RemoteModel",
    start: FirstDay = None,
    end: LastDay = None,
    as_json: JsonFlag = False,
) -> None:
    """List the moves that were held back, taken for splits, or counted though suspect."""
    table, facts = remote.anomalies(start, end), remote.status()["series"]
    found = table.astype(object).where(table.notna(), None).reset_index().to_dict("records")
    found = [each | {"date": each["date"].date()} for each in found]
    if as_json:
        print_json(table.attrs | {"anomalies": found})
    elif not found:
        print(f"{remote.name} has no anomalies{' on those days' if start or end else ''}.")
    else:
        rows = [
            (
                each["id"],
                each["symbol"],
                f"{each['change']:+.2f} points"
                if facts.get(each["symbol"], {}).get("kind") == "rate"
                else f"{math.expm1(each['change']):+.1%}",
                each["kind"],
                each["treatment"] + " (your ruling)" * each["ruled"],
            )
            for each in found
        ]
        print_table(("Id", "Symbol", "Move", "Looks like", "Taken as"), rows)
        print_note(f"To change one: sgdlm overrule {remote.name} ID return|split|bad-print")


@command(app, "sgdlm overrule stocks 2021-11-02-3f6c1b0a9d2e return")
def overrule(
    remote: "RemoteModel",
    anomaly: Annotated[str, typer.Argument(metavar="ID", help="From `sgdlm anomalies`.")],
    treatment: Annotated[
        Literal["return", "split", "bad-print", "auto"],
        typer.Argument(help="What the move was. `auto` takes your ruling back."),
    ],
    wait: WaitSeconds = 900,
    as_json: JsonFlag = False,
) -> None:
    """Say what an anomaly was, and replay the model from its day as a new revision."""
    with showing_progress(remote):
        receipt = remote.overrule(anomaly, None if treatment == "auto" else treatment, wait=wait)
    report(receipt)
    if as_json:
        print_json(receipt)
    else:
        state = "is in force" if receipt["status"] == "processed" else "is being replayed"
        print(f"{remote.name}: revision {receipt['revision']} {state}.")


def report(receipt: dict[str, Any]) -> None:
    for note in receipt.get("notes", ()):
        print_note(note)
    print_warnings(receipt["warnings"])


def _use(facts: dict[str, Any], currency: str | None) -> str:
    """Such as "10Y yield, curve USD"."""
    from sgdlm.market.pricing_facts import UNDERLYING, curve_of
    from sgdlm.market.tenors import written

    tenor = written(facts["tenor"]) if facts.get("tenor") else ""
    if underlying := facts.get(UNDERLYING):
        return f"{tenor} volatility of {underlying}".strip()
    curve = curve_of(facts) or currency
    return tenor and f"{tenor} yield" + (f", curve {curve}" if curve else "")


def _facts(symbol: str, facts: dict[str, Any]) -> tuple[str, ...]:
    return (
        symbol,
        facts.get("kind", "price"),
        facts.get("exchange_rate") or facts.get("currency") or "-",
        facts.get("calendar") or "-",
        ", ".join(f"{name}: {tag}" for name, tag in facts.get("tags", {}).items()) or "-",
        ", ".join(facts.get("aliases", ())) or "-",
    )
