"""One model's part of the study: a backtest, with a record of what the model did on the way."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.archive import Arrays
from sgdlm.desk import Desk, Report
from sgdlm.kernels.layout import CORE
from sgdlm.model import Forecast, Model, preset
from sgdlm.model.network import Edges, churn_between
from sgdlm.portfolio import Definition
from sgdlm.portfolio.definition import named
from sgdlm.research.backtesting import run_desk
from sgdlm.research.period import parse_date
from sgdlm.research.study.paper import RULES, WDLMS

WITH_PARENTS = "M1", "M3", "M5"
STAGES = "warm-up", "core", "outgoing"
FULLY = " fully"


def record_model(prices: pd.DataFrame, name: str, benchmark: str, stock: str, start: str) -> Arrays:
    """Arrays with a row for each close from `start` on; and `core_days`, of children × parents."""
    portfolios: dict[str, Definition] = {rule: named(rule) for rule in RULES}
    if name == "M1":
        portfolios["P0"] = named("P0")
    if name in WDLMS:
        for rule in RULES:
            portfolios[rule + FULLY] = named(rule).model_copy(update={"churn_reduction": False})
    desk = Desk(prices.columns, benchmark=benchmark, settings=preset(name), portfolios=portfolios)
    first = parse_date(start)
    burn_in = int((pd.DatetimeIndex(prices.index).date < first).sum())
    recorder = _Recorder(desk.model, stock, burn_in, with_parents=name in WITH_PARENTS)
    result = run_desk(desk, prices, first, recorder.watch)

    arrays = {key: np.array(rows) for key, rows in recorder.rows.items()}
    if name in WITH_PARENTS:
        arrays["core_days"] = recorder.core_days
    if result.benchmark is not None:
        arrays["benchmark"] = result.benchmark.to_numpy()[burn_in:]
    for portfolio in portfolios:
        for figure in ("net_return", "turnover"):
            arrays[f"{portfolio}/{figure}"] = result.judged(portfolio)[figure].to_numpy()
    return arrays


class _Recorder:
    def __init__(self, model: Model, stock: str, burn_in: int, *, with_parents: bool) -> None:
        self._stock, self._burn_in = stock, burn_in
        self._with_parents = with_parents
        self._places = model.universe.positions
        self._forecast = model.forecast()
        self.core_days = np.zeros((len(self._places),) * 2, np.int32)
        self.rows: dict[str, list[Any]] = defaultdict(list)

    def watch(self, row: int, report: Report) -> None:
        before, self._forecast = self._forecast, report.forecast
        if row < self._burn_in or report.move is None or report.day is None:
            return
        place, day = self._places[self._stock], report.day
        returns = np.where(report.move.spans == 1, report.move.log_returns, np.nan)
        errors = np.abs(returns - before.mean)
        today = {
            "log_score": day.log_score or 0.0,
            "observed": day.observed,
            "absolute_error": np.nansum(errors),
            "errors": np.count_nonzero(~np.isnan(errors)),
            "entropy": day.entropy,
            "stock_return": returns[place],
            "stock_mean": before.mean[place],
            "stock_volatility": np.sqrt(before.covariance[place, place]),
        }
        for key, value in (today | (self._parents(before) if self._with_parents else {})).items():
            self.rows[key].append(value)

    def _parents(self, before: Forecast) -> dict[str, Any]:
        edges = Edges.of(self._forecast)
        core = edges.only(edges.stages == CORE)
        self.core_days[core.children, core.parents] += 1
        stages = np.zeros(len(self._places), np.int8)
        coefficients = np.full(len(self._places), np.nan, np.float32)
        for parent in self._forecast.parents(self._stock):
            stages[self._places[parent.symbol]] = 1 + STAGES.index(parent.stage)
            coefficients[self._places[parent.symbol]] = parent.coefficient
        changed = churn_between(before, self._forecast, {each: each for each in self._places})
        return {"core_changed": changed, "stages": stages, "coefficients": coefficients}
