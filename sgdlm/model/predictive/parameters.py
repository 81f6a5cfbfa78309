"""What shapes a forecast as it is read. Each stored forecast carries its own."""

from sgdlm.model.tails.states import TailParameters
from sgdlm.versions import Record


class HorizonParameters(Record):
    reversion_half_life: float = 34.0  # of a variance's distance from its long run
    quantile_paths: int = 4096
    # The shared volatility moves daily. What each series does by itself moves once a leg.
    most_legs: int = 10
    shared_drift: float = 0.5  # the share of the drift in volatility that all series have in common
    least_dof: float = 4.0
    # Simulated variances are pooled by rank, between normal quantiles this far out and apart.
    mixture_reach: float = 4.0
    mixture_step: float = 0.25
    simple_returns: bool = True  # whether profits compound, or are sums of log returns
    thinning_tails: bool = True  # whether risk figures have the horizon's tails, or one day's
    tails: TailParameters | None = TailParameters()
