"""Daily risk forecasts from a simultaneous graphical dynamic linear model."""

from typing import TYPE_CHECKING

from sgdlm.errors import InputError, SgdlmError, SnapshotError
from sgdlm.lazy import importer

if TYPE_CHECKING:
    from sgdlm.books import Book, History, Position
    from sgdlm.client import Client
    from sgdlm.files.predictors import read_predictor
    from sgdlm.interventions import read_interventions
    from sgdlm.model import Day, Forecast, Model, Settings, preset
    from sgdlm.model.interventions import Intervention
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
    "Intervention",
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
    "read_interventions",
    "read_positions",
    "read_predictor",
    "read_prices",
    "read_series",
    "read_views",
    "scenario",
]

__getattr__ = importer(
    __name__,
    {
        "books": "Book History Position",
        "client": "Client",
        "files.predictors": "read_predictor",
        "interventions": "read_interventions",
        "model": "Day Forecast Model Settings preset",
        "model.interventions": "Intervention",
        "portfolio": "Definition Views",
        "portfolio.dated_views": "read_views",
        "positions": "read_positions",
        "prices": "read_prices read_series",
        "research.backtesting": "Backtest backtest",
        "research.evaluation": "evaluate",
        "risk": "portfolio_risk scenario",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
