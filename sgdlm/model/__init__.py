"""The models. They know nothing of databases, HTTP or files."""

from sgdlm.model.forecast import Forecast
from sgdlm.model.model import Model
from sgdlm.model.predictive.operator import Covariance, DenseCovariance
from sgdlm.model.presets import PRESETS, preset
from sgdlm.model.results import Day, Parent
from sgdlm.model.settings import Settings

__all__ = [
    "PRESETS",
    "Covariance",
    "Day",
    "DenseCovariance",
    "Forecast",
    "Model",
    "Parent",
    "Settings",
    "preset",
]
