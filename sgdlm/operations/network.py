"""Questions about the network of parents, and each series' regression."""

from typing import Literal

from pydantic import Field

from sgdlm.operations.operation import AboutOneDay, Between

MOST_EDGES = 200_000
MOST_CLOSES = 10_000


class GraphQuestion(AboutOneDay):
    """Every link from a parent to its child, with the churn and the links between groups."""

    route = "GET graph"
    by: str | None = Field(None, max_length=128)
    """A tag such as `sector`, to add the table of links between its groups."""
    symbols: list[str] | None = None
    """Only the edges to and from these series. In a query they are comma-separated, or repeated."""
    stage: Literal["warm-up", "core", "outgoing", "fixed", "established"] | None = None
    """Only the edges that are `warm-up`, `core`, `outgoing` or `fixed`. `established` is both core
    and fixed."""
    min_strength: float | None = Field(None, ge=0, allow_inf_nan=False)
    """Only the edges that are at least this strong, such as 0.1."""
    without_benchmark: bool = False
    """Leave out the edges from the benchmark, which by default is a parent of every series."""
    limit: int | None = Field(None, ge=0, le=MOST_EDGES)
    """Only this many edges, strongest first: up to 200,000."""
    offset: int | None = Field(None, ge=0, lt=2**31)
    """How many of the strongest to skip, to read a large network in pages."""


class ChildrenQuestion(AboutOneDay):
    """The series whose returns one series helps to explain on the same day."""

    route = "GET children/{symbol:path}"
    symbol: str
    """The parent."""


class OverCloses(Between, AboutOneDay):
    points: int | None = Field(None, ge=2, le=MOST_CLOSES)
    """Thin a long range to at most this many closes, evenly spaced from its first to its last."""


class ChurnQuestion(OverCloses):
    """At each close but the first, the share of series whose core parents changed."""

    route = "GET churn"


class CoefficientsQuestion(OverCloses):
    """A series' intercept, predictors and parents, at one close or at each from start to end."""

    route = "GET coefficients/{symbol:path}"
    symbol: str
    """The series that is explained."""
