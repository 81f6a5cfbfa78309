"""`sgdlm backtest`: what the service's portfolios would have done."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import research_options as options
from sgdlm.cli.commands import command
from sgdlm.cli.output import (
    JsonFlag,
    print_json,
    print_note,
    print_table,
    print_warnings,
    progress,
)
from sgdlm.cli.portfolios import read_definition
from sgdlm.cli.reading import Files, read_files, with_reading_flags
from sgdlm.errors import InputError

if TYPE_CHECKING:
    from sgdlm.portfolio import Definition

app = typer.Typer()


@command(
    app, "sgdlm backtest closes.csv --benchmark SPX --portfolio min-variance --html report.html"
)
@with_reading_flags
def backtest(
    files: Files,
    benchmark: options.Benchmark = None,
    preset: options.Preset = "default",
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a setting. Repeat for more."),
    ] = None,
    portfolios: Annotated[
        list[str] | None,
        typer.Option(
            "--portfolio",
            metavar="NAME",
            help="min-variance, equal, neutral, risk-parity, mean-variance, tracking, P0 to P6, "
            "or a .json file with a definition. Repeat for more. Else the built-in ones.",
        ),
    ] = None,
    start: options.Start = None,
    calendar: options.Calendar = None,
    adjusted: options.Adjusted = None,
    series: options.SeriesFile = None,
    currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="The base currency, such as USD.")
    ] = None,
    views: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For mean-variance: date,symbol,expected_return."),
    ] = None,
    predictors: options.Predictors = None,
    interventions: options.InterventionsFile = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report with charts.")
    ] = None,
    as_json: JsonFlag = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Test portfolios on past prices, net of costs.

    It runs the service's own code, so the weights are those that would have been published.
    """
    from sgdlm import model
    from sgdlm.portfolio.dated_views import read_views
    from sgdlm.prices import read_series
    from sgdlm.research import backtest_table, backtesting, extras

    if html:
        extras.require("report")
        options.check_writable(html)
    settings = model.preset(preset, **options.assignments(changes, "--set core_parents=10"))
    definitions = _definitions(portfolios, settings.version) if portfolios else None
    dated = read_views(views, date_order=reading["date_order"]) if views else None
    prices = read_files(files, reading | {"series": series and read_series(series)})
    information = options.read_information(predictors, interventions, list(prices.columns))
    with progress("Trading") as show:
        result = backtesting.backtest(
            prices,
            definitions,
            benchmark=benchmark,
            settings=settings,
            calendar=calendar,
            start=start,
            progress=show,
            adjusted=adjusted,
            currency=currency,
            views=dated,
            **information,
        )
    outcomes = result.interventions.astype({"date": str}).to_dict("records")
    if as_json:
        held = result.benchmark_performance()
        print_json(
            {
                "start": result.start,
                "end": prices.index[-1].date(),
                "periods_per_year": result.periods_per_year,
                "portfolios": result.summary().to_dict(orient="index"),
                "benchmark": held and held._asdict(),
                "warnings": result.warnings,
            }
            | ({"interventions": outcomes} if interventions else {})
        )
    else:
        rows = backtest_table.rows(result)
        print_table(backtest_table.HEADERS, rows, title=backtest_table.period(result))
        for line in backtest_table.tracking(result):
            print(line)
        print_note(backtest_table.LEGEND)
        options.print_outcomes(outcomes)
        if others := [warning for warning in result.warnings if warning not in result.notes]:
            print_note(f"Warnings along the way: {len(others)}. --json lists them.")
    print_warnings(backtest_table.notes(result))
    if html:
        html.write_text(result.to_html(), encoding="utf-8")
        print_note(f"Wrote {html}.")


def _definitions(choices: list[str], version: int) -> "dict[str, Definition]":
    from sgdlm.portfolio.definition import named
    from sgdlm.portfolio.parameters import PortfolioParameters

    definitions: dict[str, Definition] = {}
    for choice in choices:
        if choice.endswith(".json"):
            name, definition = Path(choice).stem, read_definition(Path(choice), {})
        else:
            name, definition = choice, named(choice, PortfolioParameters.of(version))
        if definitions.setdefault(name, definition) != definition:
            raise InputError(f"Two portfolios are called {name!r}. Rename the file of one.")
    return definitions
