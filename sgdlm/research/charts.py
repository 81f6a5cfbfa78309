"""The look that all figures share, and the charts that more than one report draws."""

from functools import partial
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

BLUE, GREY, BLACK = "#0072b2", "#b8bec8", "#1c2330"
_COLOURS = [BLUE, "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#7a5c1e", "#6a3d9a"]
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.xmargin": 0.0,
    "date.converter": "concise",
    "font.size": 9,
    "grid.color": "#e6e9ef",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    # A symbol may contain dollar signs.
    "text.parse_math": False,
}
house_style = partial(matplotlib.rc_context, _STYLE)


def panels(*titles: str, height: float = 2.6, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    """One panel under another, on a common time axis."""
    figure = Figure(figsize=(9, height * len(titles)), layout="constrained")
    axes = list(figure.subplots(len(titles), sharex=True, sharey=share_y, squeeze=False)[:, 0])
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(title)
    return figure, axes


def legend(panel: Axes) -> None:
    """Beside the panel, where it hides no data."""
    labels = [str(line.get_label()) for line in panel.lines]
    panel.legend(panel.lines, labels, loc="upper left", bbox_to_anchor=(1.0, 1.0))


def in_percent(panel: Axes) -> None:
    panel.yaxis.set_major_formatter(PercentFormatter(1.0))


def draw_lines(panel: Axes, table: pd.DataFrame, benchmark: str | None = None) -> None:
    for name, column in table.items():
        panel.plot(column, label=str(name), color=BLACK if name == benchmark else None)


def draw_values(panel: Axes, log_returns: pd.DataFrame, benchmark: str | None) -> None:
    """What 1 grew to, on a logarithmic axis."""
    values = log_returns.cumsum().apply(np.exp)
    draw_lines(panel, values, benchmark)
    panel.set_yscale("log")
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    if np.ptp(np.log(values.to_numpy())) < 1:
        panel.set_yscale("linear")
    panel.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    panel.yaxis.set_minor_formatter(NullFormatter())
    legend(panel)
