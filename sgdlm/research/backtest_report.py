"""A backtest as one HTML page."""

from math import sqrt

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sgdlm.research import backtest_table, charts, outcome_table, page
from sgdlm.research.backtest_result import BacktestResult

_FEWEST_CLOSES = 4
_MOST_WARNINGS = 30


@charts.house_style()
def backtest_page(result: BacktestResult) -> str:
    returns, benchmark = _by_portfolio(result, "net_return"), None
    if result.benchmark is not None:
        benchmark = f"{result.benchmark.name} (held)"
        returns[benchmark] = result.benchmark
    years = returns.groupby(pd.DatetimeIndex(returns.index).year).sum()
    parts = [
        page.table(
            backtest_table.period(result), backtest_table.HEADERS, backtest_table.rows(result)
        ),
        page.paragraph(backtest_table.LEGEND),
        *map(page.paragraph, backtest_table.tracking(result)),
        *map(page.paragraph, backtest_table.notes(result)),
        page.heading("Value"),
        page.picture(_growth(returns, benchmark), "Value and drawdown, net of costs."),
        page.table(
            "Log return in each year",
            ["Year", *returns],
            [[str(year), *(f"{each:.1%}" for each in row)] for year, row in years.iterrows()],
        ),
        page.heading("Trading"),
        page.picture(_trading(result), "How much each portfolio trades and borrows."),
        page.heading("Risk"),
        page.picture(
            _risk(result), f"Forecast and realised volatility over {_closes(result, 3)} closes."
        ),
        page.heading("Definitions"),
        page.bullets(
            f"{name}: {definition.model_dump(mode='json', exclude_defaults=True)}"
            for name, definition in result.definitions.items()
        ),
    ]
    if outcomes := result.interventions.to_dict("records"):
        title, rows = outcome_table.title(outcomes), outcome_table.rows(outcomes)
        parts += [page.heading("Interventions"), page.table(title, outcome_table.HEADERS, rows)]
        parts.append(page.paragraph(outcome_table.LEGEND))
    if warnings := result.warnings:
        shown = warnings[:_MOST_WARNINGS]
        parts += [page.heading(f"Warnings ({len(shown)} of {len(warnings)})"), page.bullets(shown)]
    return page.page("Backtest", parts)


def _closes(result: BacktestResult, months: int) -> int:
    return months * max(result.periods_per_year // 12, _FEWEST_CLOSES)


def _by_portfolio(result: BacktestResult, figure: str) -> pd.DataFrame:
    return pd.DataFrame({name: result.judged(name)[figure] for name in result.daily})


def _growth(returns: pd.DataFrame, benchmark: str | None) -> Figure:
    figure, (value, drawdown) = charts.panels("Value of 1", "Fall from the peak")
    charts.draw_values(value, returns, benchmark)
    path = returns.cumsum()
    charts.draw_lines(drawdown, (path - path.cummax().clip(lower=0)).apply(np.expm1), benchmark)
    charts.in_percent(drawdown)
    return figure


def _trading(result: BacktestResult) -> Figure:
    titles = f"Turnover, averaged over {_closes(result, 1)} closes", "Gross leverage"
    figure, (turnover, leverage) = charts.panels(*titles, height=2.2)
    traded = _by_portfolio(result, "turnover")
    charts.draw_lines(turnover, traded.rolling(_closes(result, 1), min_periods=1).mean())
    charts.in_percent(turnover)
    charts.legend(turnover)
    gross = {name: weights.abs().sum(axis=1) for name, weights in result.weights.items()}
    charts.draw_lines(leverage, pd.DataFrame(gross).loc[traded.index])
    leverage.set_ylim(0, 1.05 * leverage.get_ylim()[1])
    return figure


def _risk(result: BacktestResult) -> Figure:
    figure, panels = charts.panels(*result.daily, height=1.8)
    for panel, daily in zip(panels, result.daily.values(), strict=True):
        both = pd.DataFrame(
            {"forecast": daily["volatility"].shift(), "realised": daily["net_return"]}
        )
        recent = (both**2).rolling(_closes(result, 3), min_periods=1).mean()
        annual = recent**0.5 * sqrt(result.periods_per_year)
        charts.draw_lines(panel, annual.loc[pd.Timestamp(result.start) :], "realised")
        charts.in_percent(panel)
    charts.legend(panels[0])
    return figure
