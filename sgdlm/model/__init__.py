"""The models. They know nothing of databases, HTTP or files."""

from sgdlm.model.forecast import Forecast
from sgdlm.model.interventions import Intervention, InterventionOutcome
from sgdlm.model.model import Model
from sgdlm.model.predictive.operator import Covariance, DenseCovariance
from sgdlm.model.presets import PRESETS, preset
from sgdlm.model.results import Coefficient, Day, Parent
from sgdlm.model.settings import Settings

__all__ = [
    "PRESETS",
    "Coefficient",
    "Covariance",
    "Day",
    "DenseCovariance",
    "Forecast",
    "Intervention",
    "InterventionOutcome",
    "Model",
    "Parent",
    "Settings",
    "preset",
]
