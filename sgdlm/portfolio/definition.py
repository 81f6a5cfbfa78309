"""What a portfolio is asked to do: its rule, its constraints and its costs."""

from collections.abc import Mapping
from math import sqrt
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sgdlm.errors import InputError

Rule = Literal["min-variance", "equal", "neutral", "P0", "P1", "P2", "P3", "P4", "P5", "P6"]
RULES: tuple[Rule, ...] = get_args(Rule)
Weight = Annotated[float, Field(ge=-100, le=100)]

# A rule only fills in the fields that were left out, so a stored definition never depends on it.
_CHURN = {"cost_aversion": 0.0, "churn_reduction": True}
_RULE_DEFAULTS: dict[str, dict[str, Any]] = {
    "equal": {"cost_aversion": 0.0},
    "neutral": {"neutral": True},
    "P0": {"cost_aversion": 0.0},
    "P1": _CHURN,
    "P2": _CHURN | {"target_return": 0.10},
    "P3": _CHURN | {"target_return": 0.15},
    "P4": _CHURN | {"neutral": True},
    "P5": _CHURN | {"neutral": True, "target_return": 0.10},
    "P6": _CHURN | {"neutral": True, "target_return": 0.15},
}


class Bounds(BaseModel):
    """The least and the most that may be held, as fractions of the portfolio's value."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    min_weight: Weight | None = None
    max_weight: Weight | None = None


class Group(Bounds):
    """Limits on the summed weight of some symbols, such as a sector."""

    symbols: tuple[str, ...] = Field(min_length=1, max_length=10_000)


class Definition(Bounds):
    """A fully invested portfolio of every series but the benchmark.

    `min_weight` and `max_weight` apply to each symbol that `bounds` does not overrule.
    """

    rule: Rule = "min-variance"
    target_return: float | None = Field(
        default=None, ge=-10, le=10, description="The least forecast return, annual."
    )
    neutral: bool = Field(default=False, description="No forecast covariance with the benchmark.")
    long_only: bool = False
    bounds: dict[str, Bounds] = Field(default={}, max_length=10_000)
    groups: dict[str, Group] = Field(default={}, max_length=200)
    max_leverage: float | None = Field(
        default=None, gt=0, le=100, description="The most that absolute weights may sum to."
    )
    max_turnover: float | None = Field(
        default=None, ge=0, le=100, description="The most that a day's buys and sells may sum to."
    )
    cost: float = Field(default=0.001, ge=0, le=0.1, description="Paid on each unit traded.")
    cost_aversion: float = Field(
        default=175.0,
        ge=0,
        le=10_000,
        description="The weight of costs against variance. A higher value makes the portfolio "
        "trade less, and 0 ignores costs.",
    )
    churn_reduction: bool = Field(
        default=False, description="Trade only as far as the forecast gain pays for the cost."
    )
    phase_out_days: int = Field(
        default=10, ge=1, le=250, description="Days over which a stale holding is sold."
    )
    risk_level: float = Field(
        default=0.99, ge=0.5, le=0.999, description="Of value at risk and expected shortfall."
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_from_rule(cls, fields: Any) -> Any:
        if isinstance(fields, Mapping) and isinstance(fields.get("rule"), str):
            return {**_RULE_DEFAULTS.get(fields["rule"], {}), **fields}
        return fields

    @property
    def equal_weight(self) -> bool:
        """Whether the rule aims at equal weights."""
        return self.rule in ("equal", "P0")

    @property
    def limits_weights(self) -> bool:
        """Whether anything bounds the weights themselves, singly or summed."""
        numbers = (self.min_weight, self.max_weight, self.max_leverage)
        return bool(self.long_only or self.bounds or self.groups or numbers != (None, None, None))

    def trading_penalty(self, series: int) -> float:
        """The objective's price for a unit traded, in median variances.

        As the number of `series` grows, each trade removes less risk. Dividing by its root keeps
        turnover about the same.
        """
        return self.cost * self.cost_aversion / sqrt(series)

    def relabelled(self, names: Mapping[str, str]) -> Self:
        """Follow symbols to their new `names`, and forget those that have none."""
        bounds = {names[old]: limit for old, limit in self.bounds.items() if old in names}
        groups = {}
        for name, group in self.groups.items():
            if members := tuple(names[old] for old in group.symbols if old in names):
                groups[name] = group.model_copy(update={"symbols": members})
        return self.model_copy(update={"bounds": bounds, "groups": groups})


def named(rule: str) -> Definition:
    """The definition that a rule's name stands for."""
    if rule not in RULES:
        raise InputError(f"There is no portfolio rule {rule!r}. Choose from {', '.join(RULES)}.")
    return Definition.model_validate({"rule": rule})


def built_in(benchmark: str | None) -> dict[str, Definition]:
    """The portfolios that a new model starts with."""
    rules = ["min-variance", "equal"] + ([] if benchmark is None else ["neutral"])
    return {rule: named(rule) for rule in rules}
