"""The `sgdlm` command. Each module of commands has a Typer `app`, and is listed here."""

import io
import sys
from typing import Annotated

import typer

from sgdlm.cli import (
    alerts,
    backtest,
    books,
    database,
    demo,
    doctor,
    evaluate,
    funds,
    interventions,
    keys,
    mistakes,
    portfolios,
    predictors,
    prices,
    push,
    rebuild,
    results,
    review,
    service,
    study,
    tune,
)
from sgdlm.cli.output import explain, print_error, print_usage_error
from sgdlm.errors import SgdlmError

app = typer.Typer(
    name="sgdlm",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
# In the order of the help. They import numerics only inside their commands, so that it is instant.
_DAILY, _OPERATING = (
    (
        demo,
        service,
        push,
        books,
        funds,
        results,
        portfolios,
        interventions,
        predictors,
        review,
        mistakes,
        alerts,
    ),
    (rebuild, database, keys, prices, doctor),
)
for _module in (*_DAILY, *_OPERATING, backtest, evaluate, tune, study):
    app.add_typer(_module.app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sgdlm {version('sgdlm')}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Daily risk forecasts, portfolio weights and a stress index from closing prices.

    \b
    Example:
      sgdlm serve
      sgdlm push stocks closes.csv
      sgdlm weights stocks
    """


def main() -> None:
    """Run the command line. A refusal ends in a line or two, never a traceback."""
    # Redirected on Windows, output would be in a code page that cannot spell every symbol.
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        status = app(prog_name="sgdlm", standalone_mode=False) or 0
    except typer.TyperException as error:
        print_usage_error(error)
        status = error.exit_code
    except typer.Abort:
        status = 1
    except (SgdlmError, OSError) as error:
        print_error(explain(error))
        status = 1
    sys.exit(status)
