"""`sgdlm backtest`: what the service's portfolios would have done."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import research_options as options
from sgdlm.cli.output import JsonFlag, print_json, print_note, print_table, print_warning, progress
from sgdlm.cli.reading import Files, read_files, with_reading_flags
from sgdlm.errors import InputError

if TYPE_CHECKING:
    from sgdlm.portfolio import Definition

app = typer.Typer()


@app.command()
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
            help="min-variance, equal, neutral, P0 to P6, or a .json file with a definition. "
            "Repeat for more. Else the built-in ones.",
        ),
    ] = None,
    start: options.Start = None,
    calendar: Annotated[
        str | None, typer.Option(metavar="NAME", help="An exchange calendar, such as XNYS.")
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report with charts.")
    ] = None,
    as_json: JsonFlag = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Test portfolios on past prices, net of costs.

    It runs the service's own code, so the weights are those that would have been published.

    \b
    Example:
      sgdlm backtest closes.csv --benchmark SPX --portfolio min-variance --html report.html
    """
    from sgdlm import model
    from sgdlm.research import backtest_table, backtesting, extras

    if html:
        extras.require("report")
        options.check_writable(html)
    pairs = [options.assignment(text, "--set core_parents=10") for text in changes or ()]
    settings = model.preset(preset, **{name: options.json_or_text(text) for name, text in pairs})
    definitions = _definitions(portfolios) if portfolios else None
    prices = read_files(files, reading)
    with progress("Trading") as show:
        result = backtesting.backtest(
            prices,
            definitions,
            benchmark=benchmark,
            settings=settings,
            calendar=calendar,
            start=start,
            progress=show,
        )
    if as_json:
        held = result.benchmark_performance()
        print_json(
            {
                "start": result.start,
                "end": prices.index[-1].date(),
                "portfolios": result.summary().to_dict(orient="index"),
                "benchmark": held and held._asdict(),
                "warnings": result.warnings,
            }
        )
    else:
        rows = backtest_table.rows(result)
        print_table(backtest_table.HEADERS, rows, title=backtest_table.period(result))
        print_note(backtest_table.LEGEND)
        if result.warnings:
            print_note(f"Warnings along the way: {len(result.warnings)}. --json lists them.")
    for note in backtest_table.notes(result):
        print_warning(note)
    if html:
        html.write_text(result.to_html(), encoding="utf-8")
        print_note(f"Wrote {html}.")


def _definitions(choices: list[str]) -> "dict[str, Definition]":
    from pydantic import ValidationError

    from sgdlm.portfolio.definition import Definition, named

    definitions: dict[str, Definition] = {}
    for choice in choices:
        if choice.endswith(".json"):
            name = Path(choice).stem
            try:
                definition = Definition.model_validate_json(Path(choice).read_bytes())
            except ValidationError as error:
                fault = error.errors()[0]
                where = ": ".join([choice, *map(str, fault["loc"])])
                raise InputError(f"{where}: {fault['msg']}.") from None
        else:
            name, definition = choice, named(choice)
        if definitions.setdefault(name, definition) != definition:
            raise InputError(f"Two portfolios are called {name!r}. Rename the file of one.")
    return definitions
