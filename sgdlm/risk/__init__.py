"""Risk figures from a forecast, and the record of how true past forecasts were."""

from sgdlm.risk.calibration import Calibration
from sgdlm.risk.holdings import Risk, portfolio_risk
from sgdlm.risk.scenarios import Scenario, scenario

__all__ = ["Calibration", "Risk", "Scenario", "portfolio_risk", "scenario"]
