"""`sgdlm alerts`: set the rules that tell people of limits and troubles, and read their log."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.commands import command, group
from sgdlm.cli.database import opened_database
from sgdlm.cli.output import JsonFlag, print_json, print_note, print_table
from sgdlm.cli.remote import WaitSeconds
from sgdlm.errors import SgdlmError
from sgdlm.service.alerts.kinds import When

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

app = typer.Typer()
_alerts = group(
    app,
    "alerts",
    "Tell people of a passed limit, a late close or a failed model.\n\n"
    "The operator names the destinations in the service's SGDLM_NOTIFY.",
    "sgdlm alerts set stocks limit --when value-at-risk --book main --above 250000 --notify risk",
)

AlertName = Annotated[str, typer.Argument(metavar="ALERT", help="The alert's name.")]


@command(_alerts, "sgdlm alerts set stocks late --when late-close --above 4 --notify operations")
def set_(
    remote: "RemoteModel",
    alert: AlertName,
    when: Annotated[When, typer.Option(help="What it watches.")],
    notify: Annotated[
        list[str], typer.Option(metavar="NAME", help="A destination. Repeat it for several.")
    ],
    book: Annotated[str | None, typer.Option(help="The book that it watches.")] = None,
    above: Annotated[
        float | None,
        typer.Option(help="The limit: money, an annual fraction, a stress index, or hours late."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a rule, or change one."""
    status = remote.alert(alert).define(when, notify, book=book, above=above)
    if as_json:
        print_json(status)
    else:
        _print_rules([status])


@command(_alerts, "sgdlm alerts list stocks")
def list_(remote: "RemoteModel", as_json: JsonFlag = False) -> None:
    """List a model's rules, and the destinations that they may name."""
    found = remote.alerts()
    if as_json:
        print_json(found)
        return
    if found["alerts"]:
        _print_rules(found["alerts"])
    else:
        print(f"{remote.name} has no alerts.")
    named = ", ".join(map(_described, found["destinations"]))
    print_note(f"Destinations: {named or 'none. The operator names them in SGDLM_NOTIFY'}.")


@command(_alerts, "sgdlm alerts delete stocks late")
def delete(remote: "RemoteModel", alert: AlertName, as_json: JsonFlag = False) -> None:
    """Remove a rule. What it has said is still delivered."""
    remote.alert(alert).delete()
    if as_json:
        print_json({"model": remote.name, "deleted": alert})
    else:
        print(f"Deleted the alert {alert} of {remote.name}.")


@command(_alerts, "sgdlm alerts test stocks late", name="test")
def send_test(
    remote: "RemoteModel",
    alert: AlertName,
    wait: WaitSeconds = 60,
    as_json: JsonFlag = False,
) -> None:
    """Send a test message to a rule's destinations. It fails unless all take it."""
    entry = remote.alert(alert).test(wait=wait)
    if as_json:
        print_json(entry)
    else:
        rows = [
            [each["destination"], _outcome(each), each["error"]] for each in entry["deliveries"]
        ]
        print_table(["destination", "status", "cause"], rows)
    if wait and not entry["delivered"]:
        waiting = any(each["status"] == "pending" for each in entry["deliveries"])
        advice = " Check that a worker is running." if waiting else ""
        raise SgdlmError(f"Not every destination took the message.{advice}")


@command(_alerts, "sgdlm alerts log stocks --last 5")
def log(
    remote: "RemoteModel",
    last: Annotated[int, typer.Option(min=1, max=10_000, help="How many entries.")] = 20,
    as_json: JsonFlag = False,
) -> None:
    """Show what fired, newest first, and whether it was delivered."""
    entries = remote.alert_log(last)
    if as_json:
        print_json({"entries": entries})
        return
    if not entries:
        print(f"No alert of {remote.name} has fired.")
    for entry in entries:
        moment = entry["fired_at"][:16].replace("T", " ")
        typer.secho(f"{moment} UTC  {entry['alert']}: {entry['state']}", bold=True)
        for line in entry["message"].splitlines():
            print(f"  {line}")
        for each in entry["deliveries"]:
            print(f"  To {each['destination']}: {_outcome(each)}. {each['error'] or ''}".rstrip())


@command(_alerts, "sgdlm alerts secret risk")
def secret(
    destination: Annotated[
        str | None, typer.Argument(help="A webhook's name. Without it, the shared secret.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the secret with which a receiver checks a webhook's signature.

    It uses the service's database, so run it with the service's settings.
    """
    from sgdlm.service.alerts.delivery import signing_secret
    from sgdlm.service.alerts.destinations import own_secret
    from sgdlm.service.config import read_config

    config = read_config()
    if not (found := destination and own_secret(config, destination)):
        with opened_database() as database:
            found = signing_secret(config, database)
    if as_json:
        print_json({"secret": found})
    else:
        print(found)


def _print_rules(rules: list[dict[str, Any]]) -> None:
    def figure(value: float | None) -> str | None:
        return None if value is None else f"{value:,.2f}" if abs(value) >= 100 else f"{value:.4g}"

    rows = [
        [
            *(rule["name"], rule["when"], rule["book"], figure(rule["above"])),
            *(", ".join(rule["notify"]), rule["state"], figure(rule["value"]), rule["date"]),
        ]
        for rule in rules
    ]
    print_table(["alert", "when", "book", "above", "notify", "state", "value", "as of"], rows)
    for rule in rules:
        if rule["state"] == "unchecked" and rule.get("reason"):
            print_note(f"{rule['name']} is not checked. {rule['reason']}")


def _described(destination: dict[str, Any]) -> str:
    hold = ""
    if until := destination.get("paused_until"):
        hold = f", paused until {until[11:19]} UTC"
    elif destination.get("state") == "disabled":
        hold = ", disabled until it takes a test"
    return f"{destination['name']} ({destination['kind']}{hold})"


def _outcome(delivery: dict[str, Any]) -> str:
    return f"{delivery['status']}{' in part' if delivery.get('partial') else ''}"
