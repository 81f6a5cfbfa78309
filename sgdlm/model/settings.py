"""Everything that can be chosen about a model."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sgdlm.errors import InputError
from sgdlm.units import MOST_PREDICTORS
from sgdlm.versions import FIRST, LATEST

Discount = Annotated[float, Field(ge=0.9, le=1)]
VolatilityDiscount = Annotated[float, Field(ge=0.8, le=0.999)]
PriorVariance = Annotated[float, Field(ge=1e-12, le=10)]
ParentLists = dict[str, Annotated[tuple[str, ...], Field(max_length=4000)]]


class SeriesDiscounts(BaseModel):
    """One series' own discount factors. Those left out are the model's."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    volatility_discount: VolatilityDiscount | None = None
    level_discount: Discount | None = None
    parent_discount: Discount | None = None


class Settings(BaseModel):
    """A model's settings. Start from `sgdlm.preset`.

    The defaults here are the paper's M1, and stay so: settings stored before a field existed
    then keep their meaning.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: int = Field(FIRST, ge=FIRST, le=LATEST)
    family: Literal["sgdlm", "wdlm"] = "sgdlm"
    predictors: Literal["level", "level-and-errors"] = "level"
    external_predictors: int = Field(0, ge=0, le=MOST_PREDICTORS)
    predictor_names: tuple[Annotated[str, Field(max_length=64)], ...] = ()

    volatility_discount: VolatilityDiscount = 0.95
    level_discount: Discount = 0.995
    parent_discount: Discount = 0.995
    series_discounts: dict[str, SeriesDiscounts] = Field({}, max_length=2**16)

    core_parents: int = Field(20, ge=0, le=60)
    candidates: int = Field(10, ge=0, le=30)
    warm_up_days: int = Field(10, ge=1, le=250)
    candidates_by: Literal["precision", "correlation"] = "precision"
    proposal_level_discount: Discount = 0.95
    proposal_volatility_discount: float = Field(0.8, ge=0.5, le=0.999)
    correlation_memory: int = Field(400, ge=20, le=10_000)
    benchmark_is_parent: bool = False
    fixed_parents: ParentLists = {}
    forbidden_parents: ParentLists = {}

    priors: Literal["absolute", "relative"] = "absolute"
    prior_variance: float = Field(4e-4, ge=1e-12, le=1)
    prior_level_variance: PriorVariance = 1e-5
    prior_parent_variance: PriorVariance = 0.01
    outlier_dof: float | None = Field(None, ge=3, le=1000)

    covariance: Literal["graph", "blended"] = "graph"
    factors: int = Field(20, ge=1, le=100)
    factor_weight: float = Field(0.4, ge=0, le=0.9)
    seasonal_variances: bool = True
    tails: Literal["student", "learned"] = "student"
    tail_dof: float = Field(5.5, ge=3, le=1000)

    recoupling: Literal["analytic", "sampling"] = "analytic"
    draws: int = Field(10_000, ge=100, le=1_000_000)
    seed: int = Field(0, ge=0, lt=2**63)

    @model_validator(mode="after")
    def _blend_has_its_parts(self) -> Self:
        parts = self.family, self.candidates_by, self.priors
        if self.covariance == "blended" and parts != ("sgdlm", "correlation", "relative"):
            raise ValueError(
                "covariance='blended' needs family='sgdlm', candidates_by='correlation' and "
                "priors='relative'. To change one of those, set covariance='graph' too"
            )
        if self.tails == "learned" and (self.covariance != "blended" or self.version < 3):
            raise ValueError("tails='learned' needs covariance='blended', and version 3 or later")
        return self

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        labels = self.predictor_labels
        if len(labels) > self.external_predictors or len(set(labels)) < len(labels):
            raise ValueError("predictor_names must differ, and be no more than external_predictors")
        return self

    @property
    def predictor_labels(self) -> tuple[str, ...]:
        """The name of each external predictor, in order, or else its number."""
        unnamed = range(len(self.predictor_names), self.external_predictors)
        return (*self.predictor_names, *(f"predictor {place + 1}" for place in unnamed))


def with_predictors(settings: Settings, names: Iterable[str]) -> Settings:
    """Names that are new go to the predictors that have none, and then to further ones."""
    every = tuple(dict.fromkeys([*settings.predictor_names, *names]))
    if len(every) > MOST_PREDICTORS:
        raise InputError(f"A model has at most {MOST_PREDICTORS} predictors, not {len(every)}.")
    width = max(settings.external_predictors, len(every))
    return settings.model_copy(update={"predictor_names": every, "external_predictors": width})
