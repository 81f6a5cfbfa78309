"""Listing, reading and deleting a model's named predictors."""

from pydantic import Field

from sgdlm.operations.operation import Body, IsoDate, Question, Write
from sgdlm.units import NAME


class OfPredictor(Body):
    name: str = Field(pattern=NAME, examples=["momentum"])
    """The predictor's name."""


class PredictorsQuestion(Question):
    """The named predictors, each with the dates that it covers."""

    route = "GET predictors"


class PredictorQuestion(Question, OfPredictor):
    """A predictor's rows as they are stored: the latest, up to a million values."""

    route = "GET predictors/{name}"
    start: IsoDate | None = None
    """The first date to include."""
    end: IsoDate | None = None
    """The last date to include."""
    symbols: list[str] | None = None
    """Only these series' columns."""


class PredictorDeletion(Write, OfPredictor):
    """Delete a predictor, and replay the model from its first close as a new revision."""

    route, repeatable, patience = "DELETE predictors/{name}", False, 3600
