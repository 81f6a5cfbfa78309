"""What a backtest found: its daily tables, and their summary."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sgdlm.portfolio import Definition, Performance, performance
from sgdlm.units import TRADING_DAYS


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """The tables have a row for every close. The summary is of the returns from `start` on."""

    start: dt.date
    """The first day whose return is judged."""
    definitions: dict[str, Definition]
    """The rule, constraints and costs of each portfolio."""
    weights: dict[str, pd.DataFrame]
    """For each portfolio, its weights after each close's trades, as fractions of its value."""
    daily: dict[str, pd.DataFrame]
    """For each portfolio, the figures of its `Allocation` at each close."""
    benchmark: pd.Series | None
    """The log returns of holding the benchmark, at no cost."""
    warnings: tuple[str, ...]
    """What the service would have warned of, such as an undeclared split."""
    periods_per_year: int = TRADING_DAYS
    """The closes in a year, which annual figures use."""
    notes: tuple[str, ...] = ()
    """What you should know about the predictors and interventions that you gave."""
    interventions: pd.DataFrame = field(default_factory=pd.DataFrame)
    """From `start` on, the `date` and the `InterventionOutcome` of each intervention and series."""

    def judged(self, name: str) -> pd.DataFrame:
        """The daily figures of the portfolio called `name`, from `start` on."""
        return self.daily[name].loc[pd.Timestamp(self.start) :]

    def summary(self) -> pd.DataFrame:
        """Each portfolio's performance net of costs, and how it bore out its risk figures."""
        rows = {
            name: self._performance(name)._asdict() | self._risk(name) | self._tracking(name)
            for name in self.daily
        }
        table = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
        return table.astype({"days": int, "days_with_note": int})

    def benchmark_performance(self) -> Performance | None:
        """The performance of holding the benchmark from `start` on, or None if there is none."""
        if self.benchmark is None:
            return None
        returns = self.benchmark.loc[pd.Timestamp(self.start) :]
        return performance(returns, [0.0], self.periods_per_year)

    def _performance(self, name: str) -> Performance:
        days = self.judged(name)
        return performance(days["net_return"], days["turnover"], self.periods_per_year)

    def _risk(self, name: str) -> dict[str, float]:
        days = self.judged(name)
        said = self.daily[name].shift().loc[days.index]
        at_risk = said["volatility"] > 0
        growth = np.exp(days["net_return"]) / (1 - days["cost"]) + days.get("borrow_cost", 0.0)
        growth, said = growth[at_risk], said[at_risk]
        # The volatility is of log returns, but the value at risk is a share of the value.
        errors = (np.log(growth) - said["expected_return"]) / said["volatility"]
        return {
            "variance_ratio": (errors**2).mean(),
            "var_breaches": (1 - growth > said["value_at_risk"]).mean(),
            "days_with_note": days["note"].count(),
        }

    def _tracking(self, name: str) -> dict[str, float]:
        """Annual and before costs, beside the root mean square of what was forecast for it."""
        daily = self.daily[name]
        if "active_return" not in daily or not self.definitions[name].tracks:
            return {}
        gaps = self.judged(name)["active_return"].dropna()
        said = daily["tracking_error"].shift().loc[gaps.index]
        return {
            "tracking_error": (self.periods_per_year * (gaps**2).mean()) ** 0.5,
            "forecast_tracking_error": (said**2).mean() ** 0.5,
        }
