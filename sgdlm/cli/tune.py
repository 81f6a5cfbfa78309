"""`sgdlm tune`: a walk-forward search over settings."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import research_options as options
from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_table, print_warnings
from sgdlm.cli.reading import Files, read_files, with_reading_flags
from sgdlm.wording import number

if TYPE_CHECKING:
    from sgdlm.research.tuning import Candidate, Fold, Tuning

app = typer.Typer()


@command(app, "sgdlm tune closes.csv --try volatility_discount=0.95,0.97 --try core_parents=10,20")
@with_reading_flags
def tune(
    files: Files,
    benchmark: options.Benchmark = None,
    preset: options.Preset = "default",
    tries: Annotated[
        list[str] | None,
        typer.Option(
            "--try",
            metavar="NAME=A,B",
            help="Values of a setting. Repeat for more: all combinations are scored. "
            "Else two discounts are varied.",
        ),
    ] = None,
    objective: Annotated[
        str,
        typer.Option(metavar="NAME", help="gaussian_score, log_score or min_variance_volatility."),
    ] = "gaussian_score",
    folds: Annotated[
        int, typer.Option(min=1, metavar="N", help="The periods on which choices are tested.")
    ] = 4,
    start: options.Start = None,
    predictors: options.Predictors = None,
    interventions: options.InterventionsFile = None,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    runs: options.Runs = options.RUNS,
    as_json: JsonFlag = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Search for better settings, and test the search on later days.

    If it is interrupted, the same command resumes.
    """
    from sgdlm.research import extras, tuning

    extras.require("dask")
    grid: dict[str, list[Any]] = {}
    for text in tries or ():
        name, values = options.assignment(text, "--try core_parents=10,20")
        grid.setdefault(name, []).extend(map(options.json_or_text, values.split(",")))
    prices = read_files(files, reading)
    information = options.read_information(predictors, interventions, list(prices.columns))
    with options.running(runs, scheduler, workers) as cluster:
        found = tuning.tune(
            prices,
            cluster,
            base=preset,
            grid=grid,
            benchmark=benchmark,
            start=start,
            objective=objective,
            folds=folds,
            **information,
        )
    if as_json:
        print_json(
            {"preset": preset, "objective": objective, "best": found.candidates[0].changes}
            | found._asdict()
            | {"candidates": [each._asdict() for each in found.candidates]}
            | {"folds": [each._asdict() for each in found.folds]}
        )
    else:
        _print_tables(found, objective)
    print_warnings(found.warnings)


def _print_tables(found: "Tuning", objective: str) -> None:
    from sgdlm.research.tuning import describe

    def cells(row: "Candidate | Fold") -> list[str]:
        scores = number(row.score, ".4f"), number(row.difference, "+.4f")
        return [describe(row.changes), *scores, number(row.standard_error, ".4f")]

    headers = ["Settings", objective, "Minus preset", "s.e."]
    print_table(headers, map(cells, found.candidates), title="On all days, best first")
    print()
    rows = [[f"{fold.start} to {fold.end}", *cells(fold)] for fold in found.folds]
    print_table(["Period", *headers], rows, title="Chosen on earlier days alone")
    print(f"\nOn unseen days, tuning gained {found.gain:+.4f} ± {found.gain_standard_error:.4f}.")
    if found.gain > 2 * found.gain_standard_error:
        print(f"Use {describe(found.candidates[0].changes)}.")
    else:
        print("That is no clear gain, so keep the preset.")
