"""Daily risk forecasts from a simultaneous graphical dynamic linear model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sgdlm.errors import InputError, SgdlmError, SnapshotError

if TYPE_CHECKING:
    from sgdlm.books import Book, History, Position
    from sgdlm.client import Client
    from sgdlm.model import Day, Forecast, Model, Settings, preset
    from sgdlm.portfolio import Definition, Views
    from sgdlm.portfolio.dated_views import read_views
    from sgdlm.positions import read_positions
    from sgdlm.prices import read_prices, read_series
    from sgdlm.research.backtesting import Backtest, backtest
    from sgdlm.research.evaluation import evaluate
    from sgdlm.risk import portfolio_risk, scenario

__all__ = [
    "Backtest",
    "Book",
    "Client",
    "Day",
    "Definition",
    "Forecast",
    "History",
    "InputError",
    "Model",
    "Position",
    "Settings",
    "SgdlmError",
    "SnapshotError",
    "Views",
    "backtest",
    "evaluate",
    "portfolio_risk",
    "preset",
    "read_positions",
    "read_prices",
    "read_series",
    "read_views",
    "scenario",
]

# Imported on first use, so that the command line starts without loading the numerics.
_HOMES = {
    "Book": "sgdlm.books",
    "History": "sgdlm.books",
    "Position": "sgdlm.books",
    "Client": "sgdlm.client",
    "Backtest": "sgdlm.research.backtesting",
    "Day": "sgdlm.model",
    "Definition": "sgdlm.portfolio",
    "Forecast": "sgdlm.model",
    "Model": "sgdlm.model",
    "Settings": "sgdlm.model",
    "Views": "sgdlm.portfolio",
    "backtest": "sgdlm.research.backtesting",
    "evaluate": "sgdlm.research.evaluation",
    "portfolio_risk": "sgdlm.risk",
    "preset": "sgdlm.model",
    "read_positions": "sgdlm.positions",
    "read_prices": "sgdlm.prices",
    "read_series": "sgdlm.prices",
    "read_views": "sgdlm.portfolio.dated_views",
    "scenario": "sgdlm.risk",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sgdlm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
