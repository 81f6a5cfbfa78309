"""What a portfolio is asked to do: its rule, its constraints and its costs."""

from collections.abc import Mapping
from math import sqrt
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sgdlm.errors import InputError
from sgdlm.market.universe import Text
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.tables import AsTable
from sgdlm.versions import LATEST

Rule = Literal[
    "min-variance",
    "equal",
    "neutral",
    "risk-parity",
    "mean-variance",
    "tracking",
    "P0",
    "P1",
    "P2",
    "P3",
    "P4",
    "P5",
    "P6",
]
RULES: tuple[Rule, ...] = get_args(Rule)
Weight = Annotated[float, Field(ge=-100, le=100)]
Cost = Annotated[float, Field(ge=0, le=0.1)]
Fee = Annotated[float, Field(ge=0, le=10)]
Budget = Annotated[float, Field(ge=0, le=1e6)]
MOST_SYMBOLS = 20_000

# A rule only fills in the fields that were left out, so a stored definition never depends on it.
_CHURN = {"cost_aversion": 0.0, "churn_reduction": True}
# Many sets of names track about equally well, so swapping between them would only cost.
_FEW_NAMES = {"cost_aversion": 120.0}
_RULE_DEFAULTS: dict[str, dict[str, Any]] = {
    "equal": {"cost_aversion": 0.0},
    "neutral": {"neutral": True},
    "risk-parity": {"cost_aversion": 0.0, "long_only": True},
    "tracking": {"cost_aversion": 60.0},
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
    """Limits on the summed weight of some symbols, or of the series that share a tag."""

    symbols: tuple[str, ...] = Field(default=(), max_length=MOST_SYMBOLS)
    tag: Text | None = Field(default=None, description="Such as `sector`, in place of symbols.")
    value: Text | None = Field(
        default=None, description="Such as `Energy`. Without it, each value has these limits."
    )

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        if bool(self.symbols) == bool(self.tag) or (self.value and not self.tag):
            raise ValueError("a group needs either symbols, or a tag with or without its value")
        return self


class Definition(Bounds):
    """A rule, with constraints and costs. Weights are fractions of the portfolio's value.

    `min_weight` and `max_weight` apply to each symbol that `bounds` does not overrule.
    """

    rule: Rule = "min-variance"
    symbols: tuple[str, ...] | None = Field(
        default=None,
        max_length=MOST_SYMBOLS,
        description="The series that it may hold. By default all but the benchmark and rates.",
    )
    track: Text | Annotated[dict[str, Weight], Field(max_length=MOST_SYMBOLS)] | None = Field(
        default=None,
        description="A symbol, a book or weights, against which tracking error is measured. "
        "By default the benchmark.",
    )
    risk_budgets: dict[str, Budget] = Field(
        default={},
        max_length=MOST_SYMBOLS,
        description="Shares of the risk under `risk-parity`, by symbol or by the values of "
        "`budget_tag`. Those left out share what these leave of 1.",
    )
    budget_tag: Text | None = Field(default=None, description="Such as `sector`.")
    risk_aversion: float = Field(
        default=2.5,
        ge=0.001,
        le=10_000,
        description="The price of variance against expected returns and borrowing fees.",
    )
    target_volatility: float | None = Field(
        default=None,
        ge=0.0001,
        le=10,
        description="Annual. The rest is cash, and it borrows only up to `max_leverage`.",
    )
    target_leverage: float | None = Field(
        default=None,
        ge=0.01,
        le=100,
        description="If absolute weights would sum to more, all shrink and the rest is cash.",
    )
    max_tracking_error: float | None = Field(default=None, ge=0.0001, le=10, description="Annual.")
    max_names: int | None = Field(
        default=None,
        ge=1,
        le=1000,
        description="The most series held. They are chosen by a heuristic search.",
    )
    min_position: float | None = Field(
        default=None, ge=0.0001, le=1, description="The least absolute weight of a series held."
    )
    horizon: int = Field(
        default=1,
        ge=1,
        le=250,
        description="The days over which the optimiser counts risk and return. Several days take "
        "in the lags between markets that close at different hours.",
    )
    shrinkage: float = Field(
        default=0.0,
        ge=0,
        le=100,
        description="The share by which the optimiser raises each series' own variance, which "
        "keeps it from taking offsetting positions in series that move alike.",
    )
    target_return: float | None = Field(
        default=None, ge=-10, le=10, description="The least forecast return, annual."
    )
    neutral: bool = Field(default=False, description="No forecast covariance with the benchmark.")
    long_only: bool = False
    bounds: dict[str, Bounds] = Field(default={}, max_length=10_000)
    groups: Annotated[dict[str, Group], AsTable("group")] = Field(default={}, max_length=200)
    max_leverage: float | None = Field(
        default=None, gt=0, le=100, description="The most that absolute weights may sum to."
    )
    max_turnover: float | None = Field(
        default=None, ge=0, le=100, description="The most that a day's buys and sells may sum to."
    )
    cost: Cost = Field(default=0.001, description="Paid on each unit traded.")
    costs: dict[str, Cost] = Field(
        default={}, max_length=MOST_SYMBOLS, description="By symbol, in place of `cost`."
    )
    borrow_fee: Fee = Field(
        default=0.0, description="Annual, paid on short positions and on borrowed cash."
    )
    borrow_fees: dict[str, Fee] = Field(
        default={}, max_length=MOST_SYMBOLS, description="By symbol, in place of `borrow_fee`."
    )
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
    market_return: float | None = Field(
        default=None,
        ge=-1,
        le=1,
        description="Annual, above cash. Under `mean-variance`, views are measured from each "
        "series' beta times this. By default it is 0.05, or in models of versions 1 and 2 what "
        "the day's risk implies.",
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_from_rule(cls, fields: Any) -> Any:
        if isinstance(fields, Mapping) and isinstance(fields.get("rule"), str):
            few = fields["rule"] == "tracking" and fields.get("max_names")
            return {**(_FEW_NAMES if few else _RULE_DEFAULTS.get(fields["rule"], {})), **fields}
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

    @property
    def limits_names(self) -> bool:
        """Whether it must choose which series to hold, which is no convex problem."""
        return self.max_names is not None or self.min_position is not None

    @property
    def holds_cash(self) -> bool:
        """Whether a target decides how much is invested."""
        return self.target_volatility is not None or self.target_leverage is not None

    @property
    def tracks(self) -> bool:
        """Whether it has a tracking error."""
        return (
            self.rule == "tracking" or self.track is not None or self.max_tracking_error is not None
        )

    def trading_penalty(self, series: int) -> float:
        """The objective's price for a unit traded, in typical variances.

        As the number of `series` grows, each trade removes less risk. Dividing by its root keeps
        turnover about the same.
        """
        return self.cost * self.cost_aversion / sqrt(series)

    def relabelled(self, names: Mapping[str, str]) -> Self:
        """Follow symbols to their new `names`, and forget those that have none."""
        fields = ["bounds", "costs", "borrow_fees", *["risk_budgets"] * (not self.budget_tag)]
        changed: dict[str, Any] = {key: followed(getattr(self, key), names) for key in fields}
        changed["groups"] = {}
        for name, group in self.groups.items():
            members = tuple(followed(dict.fromkeys(group.symbols), names))
            if members or group.tag:
                changed["groups"][name] = group.model_copy(update={"symbols": members})
        if self.symbols is not None:
            changed["symbols"] = tuple(followed(dict.fromkeys(self.symbols), names))
        if isinstance(self.track, str):
            changed["track"] = names.get(self.track, self.track)
        elif self.track is not None:
            changed["track"] = followed(self.track, names)
        return self.model_copy(update=changed)


def followed(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A table by symbol under the new `names`, less the symbols that have none."""
    return {names[old]: each for old, each in table.items() if old in names}


def named(rule: str, parameters: PortfolioParameters | None = None) -> Definition:
    """The definition that a rule's name stands for, in a model with these `parameters`."""
    if rule not in RULES:
        raise InputError(f"There is no portfolio rule {rule!r}. Choose from {', '.join(RULES)}.")
    safeguards = (parameters or PortfolioParameters.of()).built_in.get(rule, {})
    return Definition.model_validate({"rule": rule, **safeguards})


def built_in(benchmark: str | None, version: int = LATEST) -> dict[str, Definition]:
    """The portfolios that a new model of a `version` starts with. `neutral` needs a `benchmark`."""
    rules = ["min-variance", "equal"] + ([] if benchmark is None else ["neutral"])
    return {rule: named(rule, PortfolioParameters.of(version)) for rule in rules}
