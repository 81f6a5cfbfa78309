"""`sgdlm portfolio`: define a model's portfolios, give them views, and turn them into orders."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import research_options as options
from sgdlm.cli.book_views import print_trials
from sgdlm.cli.commands import command, group
from sgdlm.cli.output import JsonFlag, print_json, print_note, print_table, print_warnings
from sgdlm.cli.previews import DryRun, Yes, reviewed
from sgdlm.cli.questions import asking
from sgdlm.cli.remote import PastDate, WaitSeconds
from sgdlm.errors import InputError
from sgdlm.operations.portfolios import OrdersQuestion
from sgdlm.tables import to_csv
from sgdlm.validation import explained
from sgdlm.wording import number

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel
    from sgdlm.portfolio import Definition

app = typer.Typer()
_portfolios = group(
    app,
    "portfolio",
    "Define portfolios, and get orders for them.",
    "sgdlm portfolio define stocks long --set long_only=true",
)

PortfolioName = Annotated[str, typer.Argument(metavar="PORTFOLIO", help="The portfolio's name.")]


@command(_portfolios, "sgdlm portfolio list stocks")
def list_(remote: "RemoteModel", date: PastDate = None, as_json: JsonFlag = False) -> None:
    """Show a model's portfolios, and how each departs from the defaults of its rule."""
    from sgdlm.portfolio import Definition

    definitions = remote.portfolios(date)
    if as_json:
        print_json({"portfolios": definitions})
        return
    rows = []
    for name, fields in definitions.items():
        usual = Definition(rule=fields["rule"]).model_dump(mode="json")
        own = [f"{k}={json.dumps(v)}" for k, v in fields.items() if v != usual.get(k)]
        rows.append((name, fields["rule"], " ".join(own)))
    print_table(("Portfolio", "Rule", "Settings"), rows)


@command(_portfolios, "sgdlm portfolio define stocks index --set rule=tracking --set max_names=40")
def define(
    remote: "RemoteModel",
    portfolio: PortfolioName,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A .json file with the definition.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A field. Repeat for more."),
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
) -> None:
    """Start a portfolio, or replace its whole definition and keep its holdings."""
    definition = read_definition(file, options.assignments(changes, "--set long_only=true"))
    chosen = remote.portfolio(portfolio)
    write = partial(chosen.define, wait=wait, **definition.model_dump(mode="json"))
    _report(reviewed(remote, write, dry_run=dry_run, yes=yes), remote.name, portfolio)


@command(_portfolios, "sgdlm portfolio views stocks active views.csv")
def views(
    remote: "RemoteModel",
    portfolio: PortfolioName,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="With columns symbol, expected_return, confidence."),
    ] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Withdraw all views.")] = False,
    date: PastDate = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
    as_json: JsonFlag = False,
) -> None:
    """Give a mean-variance portfolio your annual expected returns, or with no file show them.

    Each is shown beside the baseline that it is measured from, and the blend of the two.
    """
    from sgdlm.client import NotFoundError

    if date and (file or clear):
        raise typer.BadParameter("Views count from the last close. --date only shows past ones.")
    if file and clear:
        raise typer.BadParameter("Give a file or --clear, not both.")
    fields = _latest_views(file) if file else {"expected_returns": {}}
    chosen = remote.portfolio(portfolio)
    if file or clear:
        write = partial(chosen.set_views, **fields, wait=wait)
        receipt = reviewed(remote, write, dry_run=dry_run, yes=yes, as_json=as_json)
        _report(receipt, remote.name, portfolio)
    table = chosen.views(date=date)
    try:
        found = chosen.expected_returns(date=date).to_dict()
    except NotFoundError:
        found = {"baseline": {}, "blend": {}}
    if as_json:
        returns, confidence = (table[name].to_dict() for name in table)
        print_json({"expected_returns": returns, "confidence": confidence, **found})
    else:
        rows = [
            (
                *(name, f"{mean:+.2%}", f"{trust:.0%}"),
                *(number(column.get(name), "+.2%") for column in found.values()),
            )
            for name, mean, trust in table.itertuples()
        ]
        print_table(("Symbol", "Expected return", "Confidence", "Baseline", "Blend"), rows)


@command(_portfolios, "sgdlm portfolio orders stocks min-variance main --lot 10")
@asking(OrdersQuestion)
def orders(
    remote: "RemoteModel",
    asked: dict[str, Any],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the orders as CSV.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the orders in whole shares that take a book to a portfolio's weights."""
    portfolio, book = asked.pop("portfolio"), asked["book"]
    answer = remote.portfolio(portfolio).orders(**asked)
    if as_json:
        print_json(answer)
    elif as_csv:
        print(to_csv([{"symbol": k, "quantity": n} for k, n in answer["orders"].items()]), end="")
    else:
        rows = [
            (
                *(symbol, f"{row['order']:+,}", f"{row['amount']:+,.2f}"),
                *(f"{row[name]:.2%}" for name in ("weight", "weight_after", "target")),
            )
            for symbol in answer["orders"]
            for row in [answer["positions"][symbol]]
        ]
        headers = "Symbol", "Shares", "Amount", "Weight", "After", "Target"
        print_table(headers, rows, title=f"Orders for {book} as of {answer['as_of']}")
        print(
            f"They leave {answer['cash_after']:,.2f} in cash, before costs of about "
            f"{answer['cost']:,.2f}. The tracking error to {portfolio} goes from "
            f"{answer['tracking_error_before']:.2%} to {answer['tracking_error']:.2%} a year."
        )
        print_trials(answer.get("limits", {}))
    print_warnings(answer["notes"])


@command(_portfolios, "sgdlm portfolio delete stocks index")
def delete(
    remote: "RemoteModel",
    portfolio: PortfolioName,
    dry_run: DryRun = False,
    yes: Yes = False,
    wait: WaitSeconds = 60,
) -> None:
    """Stop publishing a portfolio. Its earlier weights can still be read."""
    write = partial(remote.portfolio(portfolio).delete, wait=wait)
    reviewed(remote, write, dry_run=dry_run, yes=yes)
    print_note(f"Deleted {portfolio}.")


def read_definition(file: Path | None, changes: dict[str, Any]) -> "Definition":
    from pydantic import ValidationError

    from sgdlm.portfolio import Definition

    try:
        fields = json.loads(file.read_bytes()) if file else {}
        fields = fields | changes if isinstance(fields, dict) else fields
        return Definition.model_validate(fields)
    except ValidationError as error:
        cause = explained(error.errors(), fields, "A definition")
        raise InputError(f"{file or '--set'}: {cause}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not JSON: {error}.") from None


def _latest_views(file: Path) -> dict[str, Any]:
    from sgdlm.portfolio.dated_views import as_views, read_views

    rows = read_views(file)
    if "date" in rows:
        rows = rows[rows["date"] == rows["date"].max()]
        print_note(f"Took the latest views, which are of {rows['date'].max():%Y-%m-%d}.")
    return as_views(rows).model_dump()


def _report(receipt: dict[str, Any], model: str, portfolio: str) -> None:
    print_warnings(receipt["warnings"])
    state = "Done" if receipt["status"] == "processed" else "Stored, and waiting for a worker"
    print_note(f"{state}. `sgdlm weights {model} {portfolio}` shows the trades.")
