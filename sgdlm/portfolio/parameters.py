"""Every number that shapes a portfolio's figures and is not in its definition."""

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


class Parameters(Record):
    """What a model stores for its portfolios. The defaults are the latest version's."""

    errors: ErrorParameters = Field(default_factory=ErrorParameters)
    ruin: float = 1e-6
    """What is left of a portfolio that loses all its value, since such a loss has no log return."""
