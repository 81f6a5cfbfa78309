"""`sgdlm study`: the paper's case study, on any panel."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sgdlm.cli import research_options as options
from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_note, print_table
from sgdlm.cli.reading import Files, read_files, with_reading_flags
from sgdlm.wording import number

app = typer.Typer()


@command(
    app,
    "sgdlm study closes.csv --benchmark SPX --sectors sectors.csv --stress-reference stlfsi.csv",
)
@with_reading_flags
def study(
    files: Files,
    benchmark: Annotated[str, typer.Option(metavar="SYMBOL", help="The index.")],
    sectors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV file of symbol,sector.")
    ] = None,
    stress_reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV file of date,value.")
    ] = None,
    stock: Annotated[
        str | None, typer.Option(metavar="SYMBOL", help="The one to draw; else MMM or the first.")
    ] = None,
    start: options.Start = None,
    html: Annotated[Path, typer.Option(metavar="FILE", help="The report.")] = Path("study.html"),
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    runs: options.Runs = options.RUNS,
    as_json: JsonFlag = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Redo the case study of Gruber and West, as one HTML report.

    It runs their 15 models and 6 portfolios. If it is interrupted, the same command resumes.
    """
    from sgdlm.research.extras import require

    require("dask", "report")
    from sgdlm.research.study import paper, report, results, side_files

    options.check_writable(html)
    by_symbol = side_files.read_sectors(sectors) if sectors else None
    reference = side_files.read_reference(stress_reference) if stress_reference else None
    prices = read_files(files, reading)
    with options.running(runs, scheduler, workers) as cluster:
        done = results.run_study(
            prices,
            cluster,
            benchmark,
            stock=stock,
            start=start,
            sectors=by_symbol,
            reference=reference,
        )
    html.write_text(report.study_page(done), encoding="utf-8")
    if as_json:
        print_json(done.summary())
    else:
        rows = [
            [model, *(number(done.performance(model, rule).sharpe) for rule in paper.RULES)]
            for model in paper.MODELS
        ]
        print_table(["Model", *(f"{rule}*" for rule in paper.RULES)], rows, title="Sharpe ratios")
    print_note(f"Wrote {html}.")
