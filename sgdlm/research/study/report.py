"""The study as one HTML page."""

from collections.abc import Iterator

import pandas as pd

from sgdlm.portfolio import Performance
from sgdlm.research import charts
from sgdlm.research.page import Cell, heading, page, paragraph, picture, table
from sgdlm.research.study import figures, paper
from sgdlm.research.study.record import FULLY
from sgdlm.research.study.results import Study
from sgdlm.wording import number

_TABLES = {
    "annual_return": ("Annual log return", ".3f"),
    "annual_volatility": ("Annual volatility", ".3f"),
    "sharpe": ("Sharpe ratio", ".2f"),
    "turnover": ("Daily turnover", ".1%"),
}


@charts.house_style()
def study_page(study: Study) -> str:
    introduction = paragraph(
        f"{study.benchmark} and {len(study.symbols) - 1} other series, judged from "
        f"{study.dates[0]:%Y-%m-%d} to {study.dates[-1]:%Y-%m-%d}. Figures in brackets are those "
        "of Gruber and West, for the S&P 500 and 400 of its stocks from 2003 to September 2013."
    )
    sections = _forecasts(study), _parents(study), _stress(study), _portfolios(study)
    return page("SGDLM case study", [introduction, *(part for each in sections for part in each)])


def _forecasts(study: Study) -> Iterator[str]:
    yield heading("Forecasts")
    fits = {model: study.fit(model) for model in paper.SGDLMS}
    yield table(
        "Predictive log-likelihood and mean absolute deviation",
        ["Model", "Log-likelihood", "MAD"],
        [
            [
                model,
                Cell(f"{fit['log_likelihood']:.4f}", f"{paper.LOG_LIKELIHOOD[model]:.1f}"),
                Cell(f"{fit['mad']:.3%}", f"{paper.MAD[model]:.3%}"),
            ]
            for model, fit in fits.items()
        ],
    )
    yield paragraph(
        "The log-likelihood is the joint one, per series and day. The paper states no unit for "
        "its own, so compare only the order."
    )
    yield picture(figures.volatility_and_trend(study), "One-day forecasts beside moving averages.")


def _parents(study: Study) -> Iterator[str]:
    yield heading("Parents")
    yield picture(figures.coefficient_paths(study), f"The coefficients of {study.stock}'s parents.")
    yield picture(figures.parent_turnover(study), "The share of series whose core parents changed.")
    yield picture(figures.parent_map(study, all_parents=True), "Longest-serving parents first.")
    yield picture(figures.parent_map(study, all_parents=False), "The top of the map above.")
    if (sectors := study.cross_sectors()) is None:
        yield paragraph("Pass --sectors for the table of parents by sector.")
        return
    # Sectors' names are too long to head a dozen columns.
    numbers = {name: str(place) for place, name in enumerate(sectors, 1)}
    yield table(
        "Core parents under M1 by sector, against a uniform choice",
        ["Child's sector, and parents' across", *numbers.values()],
        [
            [f"{numbers[name]}. {name}", *(_tinted(excess) for excess in row)]
            for name, row in sectors.iterrows()
        ],
    )


def _tinted(excess: float) -> Cell:
    return Cell(number(excess, "+.0%"), tint=0 if pd.isna(excess) else excess / 2)


def _stress(study: Study) -> Iterator[str]:
    yield heading("Entropy as a measure of stress")
    if (leads := study.leads_and_lags()) is None:
        yield picture(figures.entropy(study), "Pass --stress-reference to compare with an index.")
        return
    yield picture(
        figures.entropy(study),
        "Entropy is averaged between readings, and given their mean and standard deviation.",
    )
    yield table(
        "Correlation with the reference, by the number of readings that entropy leads it",
        ["Lead", *(f"{lead:+d}" if lead else "0" for lead in leads.index)],
        [[f"Of {name}", *(number(x, ".2f") for x in column)] for name, column in leads.items()],
    )


def _portfolios(study: Study) -> Iterator[str]:
    yield heading("Portfolios")
    held, equal = study.benchmark_performance(), study.performance("M1", "P0")
    yield paragraph(
        "P1 is minimum variance; P2 and P3 aim at 10% and 15% a year; P4 to P6 are the same, "
        "neutral to the benchmark. A star means churn reduction. All pay 0.1% of what they trade. "
        f"A Sharpe ratio over this period has a standard error of about "
        f"{number(held.sharpe_standard_error, '.2f')}."
    )
    yield picture(figures.portfolio_values(study), "The value of 1, net of costs.")
    yield table(
        "Without a model",
        ["Portfolio", *(_TABLES[figure][0] for figure in paper.FIGURES)],
        [
            [name, *(_beside(ours, figure, theirs[figure]) for figure in paper.FIGURES)]
            for name, ours, theirs in (
                (study.benchmark, held, paper.BENCHMARK),
                ("P0, equal weights", equal, paper.EQUAL),
            )
        ],
    )
    cases = [(model, "") for model in paper.MODELS] + [(model, FULLY) for model in paper.WDLMS]
    for figure, (caption, _) in _TABLES.items():
        rows = [_row(study, figure, model, suffix) for model, suffix in cases]
        yield table(caption, ["Model", *(f"{rule}*" for rule in paper.RULES)], rows)


def _row(study: Study, figure: str, model: str, suffix: str) -> list[str | Cell]:
    row: list[str | Cell] = [f"{model}, no churn reduction" if suffix else model]
    for rule in paper.RULES:
        theirs = paper.printed(figure, model, rule) if figure in paper.FIGURES else None
        row.append(_beside(study.performance(model, rule + suffix), figure, theirs))
    return row


def _beside(ours: Performance, figure: str, theirs: float | None) -> Cell:
    spec = _TABLES[figure][1]
    return Cell(number(getattr(ours, figure), spec), "" if theirs is None else format(theirs, spec))
