"""The numbers that shape a portfolio's weights and record, beside its definition."""

from typing import Literal

from pydantic import Field

from sgdlm.versions import Record


class ErrorParameters(Record):
    """How a portfolio's risk figures learn from its own forecast errors."""

    discount: float = 0.99
    """What a day leaves of the weight of earlier errors: a half-life of 69 days."""
    prior_days: float = 10.0
    """The days of evidence that the model's own variance counts for at the start."""
    largest_square: float = 25.0
    """The cap on one day's squared standardised error."""
    kept_errors: int = 1000
    """The latest errors, from which the tail is read."""
    prior_errors: float = 250.0
    """The errors that the Student-t prior of the tail counts for."""
    prior_freedom: float = 5.0
    prior_points: int = 150
    least_prior_level: float = 1e-6
    """The prior is a grid of `prior_points` quantiles, from this level up."""


class SearchParameters(Record):
    """The effort of the search for which names to hold."""

    kept_share: float = 0.7
    """Of the names, what each round of pruning keeps."""
    swaps: int = 100
    """The most names that one day's search adds, drops or swaps."""
    candidates: int = 100
    """The names not held that are weighed for each swap."""
    tries: int = 6
    """The likeliest swaps that are solved exactly before the search gives up."""


class Extremes(Record):
    """Weights beyond these get a note."""

    leverage: float = 2.0
    weight: float = 0.4
    equal_weights: float = 3.0
    """Among few series, a long position is extreme only beyond this many equal weights too."""


class PortfolioParameters(Record):
    """What a model stores for its portfolios."""

    errors: ErrorParameters = Field(default_factory=ErrorParameters)
    ruin: float = 1e-6
    """What is left of a portfolio that loses all its value, since such a loss has no log return."""
    calibrated: bool = False
    """Whether risk figures come from a portfolio's own errors, and not from `BasketRisk`."""
    sells_suspended: bool = False
    """Whether a stale holding is sold even on days when its price is missing or frozen."""
    shut_share: float = 0.5
    """A portfolio waits while the markets of more than this share of it are shut."""
    typical_variance: Literal["median", "held"] = "held"
    """What the penalty on trading is measured against: all the series, or the holdings."""
    patience: float = 0.35
    """The power of the market's calm that multiplies that penalty. Trades save more in a storm."""
    most_calm: float = 25.0
    """The limit on the market's usual variance over today's in that term, and on its inverse."""
    market_risk_aversion: float = 2.5
    """What turns covariances with the market into equilibrium returns."""
    market_return: float | None = 0.05
    """Annual: it sets the baseline of views. With None that is the day's equilibrium, which soars
    in a crash."""
    copying_penalty: float = 0.05
    """The share of the penalty on trading that is left when what is tracked can itself be held."""
    leverage_band: float = 0.1
    """How far leverage may fall below `target_leverage` before the portfolio is scaled up."""
    pivots_first: bool = True
    """Whether pivoting is tried before DAQP, where the matrix is at hand."""
    pivots_from: int | None = 96
    """The size of a working set from which block pivoting takes over. None is never."""
    stops_at_precision: bool = True
    """Whether an optimum counts as found once only rounding keeps it from the tolerance."""
    search: SearchParameters = Field(default_factory=SearchParameters)
    extremes: Extremes | None = Field(default_factory=Extremes)
    built_in: dict[str, dict[str, float]] = Field(
        default={
            "min-variance": {
                "shrinkage": 0.1,
                "max_leverage": 2.0,
                "horizon": 10,
                "cost_aversion": 160.0,
            },
            "neutral": {
                "shrinkage": 0.05,
                "target_leverage": 2.0,
                "min_weight": -0.25,
                "max_weight": 0.25,
            },
        }
    )
    """What the built-in portfolios add to their rules."""
