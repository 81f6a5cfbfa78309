"""Telling a model of news on a day, and asking how that turned out."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sgdlm.operations.operation import AboutOneDay, Between, Body, IsoDate, Number, Write
from sgdlm.units import MOST_SERIES, NAME


def _several(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class OfIntervention(Body):
    name: str = Field(pattern=NAME, examples=["KO-results"])
    """The intervention's name."""


class NewIntervention(Write, OfIntervention):
    """Tell the model of news on one day, in place of any intervention of that name.

    For a coming day, the latest forecast, weights and books' figures are published anew. For a past
    day, the model is replayed from 250 closes before it, as a new revision. Give at least one of
    `volatility`, `mean` and `forget`.
    """

    route, patience = "PUT interventions/{name}", 600
    date: IsoDate = Field(examples=["2024-07-23"])
    """The first close that shows the news. A day with no close stands for the next that has one."""
    symbols: Annotated[list[str], BeforeValidator(_several)] = Field(
        min_length=1, max_length=MOST_SERIES, examples=[["KO"]]
    )
    """The series that share the news, or `*` for all."""
    volatility: Number | None = Field(None, examples=[3.0])
    """The factor on their forecast volatility for that day, from 0.01 to 100."""
    mean: Number | None = Field(None, examples=[None])
    """What is added to their expected log return: 0.01 is about 1%. For a rate, in points."""
    forget: Number | None = Field(None, examples=[None])
    """The share of what their regressions have learned that is discounted, from 0 to 1."""
    note: str | None = Field(None, examples=["Results for the quarter"])
    """Your own words, up to 500 characters."""


class InterventionDeletion(Write, OfIntervention):
    """Delete an intervention. If its day is past, the model is replayed as a new revision."""

    route, repeatable, patience = "DELETE interventions/{name}", False, 600


class InterventionQuestion(OfIntervention, AboutOneDay):
    """An intervention, and each series' move on its day beside the forecasts with and without."""

    route = "GET interventions/{name}"


class InterventionsQuestion(Between, AboutOneDay):
    """The interventions by their days, and how the past ones turned out."""

    route = "GET interventions"
    symbols: list[str] | None = None
    """Only those that concern any of these series."""
    limit: int = Field(1000, ge=1, le=50_000)
    """The most to list: those nearest to the latest close. The default is 1,000."""
