"""The study's figures."""

from math import sqrt

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sgdlm.model import preset
from sgdlm.research import charts
from sgdlm.research.charts import BLACK, BLUE, GREY
from sgdlm.research.study.paper import RULES
from sgdlm.research.study.record import FULLY, STAGES, WITH_PARENTS
from sgdlm.research.study.results import Study
from sgdlm.units import TRADING_DAYS

_STAGE_COLOURS = "#f5d66b", BLUE, "#d55e00"
_NAMED_PARENTS = 40
_MONTH = 21


def volatility_and_trend(study: Study) -> Figure:
    titles = f"Annual volatility of {study.stock}", f"Annual trend of {study.stock}"
    figure, (volatility, trend) = charts.panels(*titles)
    returns, year = study.daily("M1", "stock_return"), sqrt(TRADING_DAYS)
    for days, colour in ((5, GREY), (30, BLACK)):
        observed = (returns**2).rolling(days, min_periods=days // 2).mean() ** 0.5
        volatility.plot(observed * year, color=colour, linewidth=0.8, label=f"last {days} days")
    volatility.plot(study.daily("M1", "stock_volatility") * year, linewidth=0.8, label="M1")
    average = returns.rolling(200, min_periods=100).mean()
    trend.plot(average * TRADING_DAYS, color=BLACK, label="last 200 days")
    trend.plot(study.daily("M1", "stock_mean") * TRADING_DAYS, label="M1")
    for panel in (volatility, trend):
        charts.in_percent(panel)
        charts.legend(panel)
    return figure


def coefficient_paths(study: Study) -> Figure:
    figure, panels = charts.panels(*_discount_titles(), height=2.0, share_y=True)
    for panel, model in zip(panels, WITH_PARENTS, strict=True):
        paths = study.records[model]["coefficients"]
        panel.plot(study.dates, paths[:, ~np.isnan(paths).all(axis=0)], linewidth=0.6)
    return figure


def parent_turnover(study: Study) -> Figure:
    figure, panels = charts.panels(*_discount_titles(), height=1.6, share_y=True)
    for panel, model in zip(panels, WITH_PARENTS, strict=True):
        changed = study.daily(model, "core_changed")
        panel.plot(changed, color=GREY, linewidth=0.5, label="each day")
        panel.plot(changed.rolling(_MONTH).mean(), label=f"last {_MONTH} days")
        charts.in_percent(panel)
    charts.legend(panels[0])
    return figure


def parent_map(study: Study, *, all_parents: bool) -> Figure:
    stages = study.records["M1"]["stages"]
    days = np.count_nonzero(stages, axis=0)
    order = np.argsort(-days, kind="stable")[: max(np.count_nonzero(days), 1)]
    shown = order if all_parents else order[:_NAMED_PARENTS]
    which = "The" if len(shown) == len(order) else f"{len(shown)} of the"
    title = f"{which} {len(order)} series that were a parent of {study.stock} under M1"
    figure, (panel,) = charts.panels(title, height=4.0 if all_parents else 1.2 + len(shown) / 9)
    first, last = date2num(study.dates[[0, -1]])  # type: ignore[no-untyped-call]
    panel.imshow(
        stages[:, shown].T,
        cmap=ListedColormap(["white", *_STAGE_COLOURS]),
        vmin=0,
        vmax=len(STAGES),
        aspect="auto",
        interpolation="nearest",
        extent=(first, last, len(shown) - 0.5, -0.5),
    )
    panel.xaxis_date()
    panel.grid(False)
    if not all_parents:
        panel.set_yticks(range(len(shown)), [study.symbols[place] for place in shown], fontsize=7)
    patches = [Patch(color=colour) for colour in _STAGE_COLOURS]
    panel.legend(patches, STAGES, loc="upper left", bbox_to_anchor=(1.0, 1.0))
    return figure


def portfolio_values(study: Study) -> Figure:
    cases = {
        "M1, with churn reduction": ("M1", "", "*"),
        "W1, with churn reduction": ("W1", "", "*"),
        "W1, trading fully each day": ("W1", FULLY, ""),
    }
    figure, panels = charts.panels(*cases, share_y=True)
    for panel, (model, suffix, star) in zip(panels, cases.values(), strict=True):
        returns = {rule + star: study.daily(model, f"{rule}{suffix}/net_return") for rule in RULES}
        returns["P0"] = study.daily("M1", "P0/net_return")
        returns[study.benchmark] = study.daily("M1", "benchmark")
        charts.draw_values(panel, pd.DataFrame(returns), study.benchmark)
    return figure


def entropy(study: Study) -> Figure:
    if study.reference is None or (both := study.stress()) is None:
        figure, (panel,) = charts.panels("Entropy under M1", height=3.0)
        panel.plot(study.daily("M1", "entropy"))
        return figure
    name = str(study.reference.name)
    figure, (panel,) = charts.panels(f"{name}, and entropy under M1 on its scale", height=3.0)
    standard = (both["entropy"] - both["entropy"].mean()) / both["entropy"].std()
    panel.plot(both["reference"], color=BLACK, label=name)
    panel.plot(both["reference"].mean() + standard * both["reference"].std(), label="entropy")
    charts.legend(panel)
    return figure


def _discount_titles() -> list[str]:
    return [f"{model}: parent discount {preset(model).parent_discount}" for model in WITH_PARENTS]
