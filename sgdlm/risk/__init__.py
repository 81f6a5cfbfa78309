"""Risk figures from a forecast, and the record of how true past forecasts were."""

from sgdlm.risk.calibration import Calibration
from sgdlm.risk.scenarios import Scenario, scenario
from sgdlm.risk.weights import Risk, portfolio_risk

__all__ = ["Calibration", "Risk", "Scenario", "portfolio_risk", "scenario"]
