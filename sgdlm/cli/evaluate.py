"""`sgdlm evaluate`: score forecasts beside the baselines."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Annotated, Any

import typer

from sgdlm.cli import research_options as options
from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_note, print_table, print_warning, progress
from sgdlm.cli.reading import Files, read_files, with_reading_flags
from sgdlm.errors import InputError
from sgdlm.wording import counted, inert, number

app = typer.Typer()

_LEVELS = {
    "Gaussian": ("gaussian_score", ".4f"),
    "Exact": ("log_score", ".4f"),
    "MAE": ("absolute_error", ".3%"),
    "In 95%": ("coverage_95", ".1%"),
    "MV vol": ("min_variance_volatility", ".4f"),
    "MV ratio": ("min_variance_variance_ratio", ".2f"),
    "MV VaR": ("min_variance_breaches", ".1%"),
    "EW ratio": ("equal_variance_ratio", ".2f"),
    "EW VaR": ("equal_breaches", ".1%"),
}
_COMPARED = ("Gaussian", "Exact", "MAE", "MV vol")
_LEGEND = """\
Gaussian, Exact: log scores per series and day; higher is better. MAE: mean absolute error.
In 95%: returns inside their 95% interval. MV, EW: minimum-variance and equal-weight portfolios.
vol: realised, for a year of {} closes. ratio: realised over forecast variance.
VaR: days beyond the 99% VaR. A dash: on some day there was no positive-definite covariance,
or there is nothing for a portfolio to hold, as among rates."""
_TAILS = {
    "Windows": ("windows", "d"),
    "Breaches": ("breaches", ".2%"),
    "Loss/ES": ("shortfall_ratio", ".2f"),
    "Quantile loss": ("quantile_loss", ".4%"),
    "Over fhs": ("quantile_loss_ratio", ".3f"),
    "s.e.": ("quantile_loss_ratio_standard_error", ".3f"),
}
_TAILS_LEGEND = """\
Random books are bought at a close and held. fhs: filtered historical simulation.
Breaches: losses beyond the 99% VaR; 1% is right. Loss/ES: the mean loss beyond the 97.5% VaR, over
its expected shortfall; 1 is right. Quantile loss: of the 99% VaR; lower is better, so a model beats
fhs where Over fhs is below 1. --no-tails leaves these scores out, which is quicker."""

_VERDICTS = {"helped": "helped", "hurt": "hurt", "unclear": "made no clear difference to"}


@command(
    app,
    "sgdlm evaluate closes.csv --benchmark SPX --preset default --preset M1 --break 2020-01-01",
    "sgdlm evaluate closes.csv --predictor vix=vix.csv --interventions earnings.csv,volatility=3",
    "sgdlm evaluate closes.csv --covariances mine=covariances.csv --by-day days.csv",
)
@with_reading_flags
def evaluate(
    files: Files,
    presets: Annotated[
        list[str] | None,
        typer.Option("--preset", metavar="NAME", help="A preset to score. Repeat for more."),
    ] = None,
    baselines: Annotated[
        list[str] | None,
        typer.Option(
            "--baseline",
            metavar="NAME",
            help="Only this baseline, or none. Repeat for more. They are ewma-qis, qis, "
            "ledoit-wolf, wdlm, cm-iewma, dcc-garch, fhs and, with skfolio, skfolio-regime, "
            "-gerber and -denoise.",
        ),
    ] = None,
    benchmark: options.Benchmark = None,
    start: options.Start = None,
    breaks: Annotated[
        list[str] | None,
        typer.Option("--break", metavar="DATE", help="Also report before and from this date."),
    ] = None,
    horizons: Annotated[
        list[int] | None,
        typer.Option(
            "--horizon",
            metavar="DAYS",
            help="Score value at risk over this many closes, from 1 to 250. Repeat for more. "
            "By default 1, 10 and 20, if fhs is among the baselines.",
        ),
    ] = None,
    no_tails: Annotated[
        bool, typer.Option("--no-tails", help="Do not score value at risk, which is quicker.")
    ] = False,
    calendar: options.Calendar = None,
    adjusted: options.Adjusted = None,
    series: options.SeriesFile = None,
    predictors: options.Predictors = None,
    interventions: options.InterventionsFile = None,
    covariances: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FILE",
            help="Your own covariances of the next day's log returns, by the close at which each "
            "was known: date,symbol and a column for each symbol. Repeat for more.",
        ),
    ] = None,
    by_day: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write each day's scores, as CSV.")
    ] = None,
    as_json: JsonFlag = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Score walk-forward forecasts beside other estimators."""
    from sgdlm.files.covariances import read_covariances
    from sgdlm.prices import read_series
    from sgdlm.research import evaluation

    if no_tails and (horizons or "fhs" in (baselines or ())):
        raise InputError("--no-tails leaves out what --horizon and --baseline fhs ask for.")
    if by_day:
        options.check_writable(by_day)
    prices = read_files(files, reading | {"series": series and read_series(series)})
    information = options.read_information(predictors, interventions, list(prices.columns))
    own = options.read_named(
        covariances, "--covariances mine=a.csv", read_covariances, list(prices.columns)
    )
    with progress("Scoring") as show:
        table = evaluation.evaluate(
            prices,
            presets or ["default"],
            baselines=[name for name in baselines if name != "none"] if baselines else None,
            benchmark=benchmark,
            start=start,
            breaks=breaks or (),
            progress=show,
            adjusted=adjusted,
            calendar=calendar,
            horizons=[] if no_tails else horizons or None,
            forecasters=own,
            by_day=by_day is not None,
            **information,
        )
    summary = table.attrs.pop("summary") if by_day else table.reset_index().to_dict("records")
    if by_day:
        table.rename(index=inert, level="forecaster").to_csv(by_day, lineterminator="\n")
        print_note(f"Wrote {by_day}.")
    warnings, yearly = table.attrs["warnings"], table.attrs["periods_per_year"]
    periods: dict[str, Any] = {}
    for row in summary:
        periods.setdefault(row.pop("period"), {})[row.pop("forecaster")] = row
    if as_json:
        print_json({"periods": periods, **table.attrs})
        return
    unit = "days" if yearly > 52 else "closes"
    for period, rows in periods.items():
        _print_period(period.replace("/", " to "), rows, unit)
    print_note(_LEGEND.format(yearly))
    if tails := table.attrs["tails"]:
        _print_tails(tails, unit)
    for name, rows in groupby(table.attrs.get("interventions", ()), itemgetter("forecaster")):
        options.print_outcomes(list(rows), f"{name}: ")
    for gain in table.attrs.get("gains", ()):
        print(f"\n{_sentence(gain)}")
    for note in (notes := table.attrs["notes"]):
        (print_warning if note in warnings else print_note)(note)
    if others := [warning for warning in warnings if warning not in notes]:
        print_note(f"Warnings on the prices: {len(others)}. --json lists them.")


def _sentence(gain: Mapping[str, Any]) -> str:
    said = (
        f"The {gain['of']} {_VERDICTS[gain['verdict']]} {gain['forecaster']}: they changed its "
        f"Exact score by {gain['gain']:+.5f} ± {gain['standard_error']:.5f}."
    )
    if gain.get("returns"):
        said += (
            f"\nOf {counted(gain['returns'], 'return')} on their days, {gain['coverage_95']:.1%} "
            f"fell in the 95% interval, and {gain['coverage_95_without']:.1%} without them."
        )
    return said


def _print_period(period: str, rows: Mapping[str, Mapping[str, float]], unit: str) -> None:
    first, *others = rows
    levels = [
        [name, *(number(row[figure], spec) for figure, spec in _LEVELS.values())]
        for name, row in rows.items()
    ]
    print_table(["Forecaster", *_LEVELS], levels, title=f"{period}, {rows[first]['days']} {unit}")
    print()
    if others:
        print_table(
            [f"Minus {first}", *(text for header in _COMPARED for text in (header, "s.e."))],
            [[name, *_differences(rows[name])] for name in others],
        )
        print()


def _print_tails(tails: Sequence[Mapping[str, Any]], unit: str) -> None:
    labels = itemgetter("horizon", "book", "forecaster")
    for period, rows in groupby(tails, itemgetter("period")):
        print()
        print_table(
            [unit.capitalize(), "Books", "Forecaster", *_TAILS],
            [
                [*labels(row), *(number(row[k], spec) for k, spec in _TAILS.values())]
                for row in rows
            ],
            title=f"Value at risk and expected shortfall, {period.replace('/', ' to ')}",
        )
    print()
    print_note(_TAILS_LEGEND)


def _differences(row: Mapping[str, float]) -> list[str]:
    return [
        number(row[f"{figure}_{part}"], sign + spec)
        for figure, spec in map(_LEVELS.__getitem__, _COMPARED)
        for part, sign in (("difference", "+"), ("standard_error", ""))
    ]
