"""Running the fifteen models, and the tables that come of it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.archive import Arrays
from sgdlm.errors import InputError
from sgdlm.model import Model, preset
from sgdlm.portfolio import Performance, performance
from sgdlm.research.cluster import Cluster
from sgdlm.research.period import first_day
from sgdlm.research.study.paper import MODELS, SGDLMS
from sgdlm.research.study.record import record_model

_PAPERS_STOCK = "MMM"
_LAGS = range(-4, 5)
_FEWEST_READINGS = 12


@dataclass(frozen=True, eq=False)
class Study:
    symbols: list[str]
    benchmark: str
    stock: str
    dates: pd.DatetimeIndex
    records: dict[str, Arrays]
    sectors: Mapping[str, str] | None
    reference: pd.Series | None

    def daily(self, model: str, key: str) -> pd.Series:
        return pd.Series(self.records[model][key], self.dates, name=key)

    def performance(self, model: str, portfolio: str) -> Performance:
        record = self.records[model]
        return performance(record[f"{portfolio}/net_return"], record[f"{portfolio}/turnover"])

    def benchmark_performance(self) -> Performance:
        return performance(self.records["M1"]["benchmark"], [0.0])

    def fit(self, model: str) -> dict[str, float]:
        """The joint predictive log-likelihood per series and day, and the mean absolute error."""
        totals = {key: array.sum() for key, array in self.records[model].items()}
        return {
            "log_likelihood": float(totals["log_score"] / totals["observed"]),
            "mad": float(totals["absolute_error"] / totals["errors"]),
        }

    def cross_sectors(self) -> pd.DataFrame | None:
        """How far M1's core parents come from each sector more often than by a uniform choice."""
        if self.sectors is None:
            return None
        sectors = [None if s == self.benchmark else self.sectors.get(s) for s in self.symbols]
        members = pd.get_dummies(pd.Series(sectors), dtype=float)
        members[self.benchmark] = [float(symbol == self.benchmark) for symbol in self.symbols]
        days = self.records["M1"]["core_days"].astype(float)
        others = len(self.symbols) - 1
        uniform = days.sum(axis=1, keepdims=True) / others * (1 - np.eye(len(days)))
        inside = members.to_numpy()
        seen, expected = (
            pd.DataFrame(inside.T @ pairs @ inside, members.columns, members.columns)
            for pairs in (days, uniform)
        )
        return seen / expected - 1

    def stress(self) -> pd.DataFrame | None:
        """Each reading of the reference, with M1's mean entropy since the one before it."""
        if self.reference is None:
            return None
        readings = _within(self.reference, self.dates)
        period = readings.index.searchsorted(self.dates)
        entropy = self.daily("M1", "entropy").groupby(period).mean().reindex(range(len(readings)))
        return pd.DataFrame({"reference": readings, "entropy": entropy.to_numpy()}).dropna()

    def leads_and_lags(self) -> pd.DataFrame | None:
        """Correlations with the reference, by the number of readings that entropy comes earlier."""
        if (levels := self.stress()) is None:
            return None
        return pd.DataFrame(
            {
                name: {lead: both["reference"].corr(both["entropy"].shift(lead)) for lead in _LAGS}
                for name, both in (("levels", levels), ("changes", levels.diff()))
            }
        )

    def summary(self) -> dict[str, Any]:
        """Every table, for JSON."""
        sectors, leads = self.cross_sectors(), self.leads_and_lags()
        return {
            "start": self.dates[0].date(),
            "end": self.dates[-1].date(),
            "benchmark": self.benchmark_performance()._asdict(),
            "fit": {model: self.fit(model) for model in SGDLMS},
            "portfolios": {
                model: {
                    name: self.performance(model, name)._asdict()
                    for name, _, figure in (key.partition("/") for key in record)
                    if figure == "net_return"
                }
                for model, record in self.records.items()
            },
            "cross_sectors": None if sectors is None else sectors.to_dict(orient="index"),
            "entropy_leads": None if leads is None else leads.to_dict(),
        }


def run_study(
    prices: pd.DataFrame,
    cluster: Cluster,
    benchmark: str,
    *,
    stock: str | None = None,
    start: dt.date | str | None = None,
    sectors: Mapping[str, str] | None = None,
    reference: pd.Series | None = None,
) -> Study:
    """Everything that can be refused is refused before the first model runs."""
    symbols = list(Model(prices.columns, benchmark=benchmark, settings=preset("M1")).symbols)
    stocks = [symbol for symbol in symbols if symbol != benchmark]
    stock = stock or (_PAPERS_STOCK if _PAPERS_STOCK in stocks else stocks[0])
    if stock not in symbols:
        raise InputError(f"The prices have no symbol {stock!r} to draw. Choose one that they have.")
    if sectors is not None and not any(symbol in sectors for symbol in stocks):
        raise InputError("The sectors name none of the stocks. Put symbols in the first column.")
    first = first_day(prices, start)
    dates = pd.DatetimeIndex(prices.index)
    dates = dates[dates.date >= first]
    if reference is not None and (count := len(_within(reference, dates))) < _FEWEST_READINGS:
        raise InputError(
            f"The stress reference has {count} readings from {first} to {dates[-1].date()}, and "
            f"a comparison needs {_FEWEST_READINGS}. Give one that covers the prices."
        )
    shared = {"benchmark": benchmark, "stock": stock, "start": first.isoformat()}
    records = cluster.run(record_model, prices, {name: {"name": name} | shared for name in MODELS})
    return Study(symbols, benchmark, stock, dates, records, sectors, reference)


def _within(readings: pd.Series, dates: pd.DatetimeIndex) -> pd.Series:
    return readings.loc[dates[0] : dates[-1]]
