"""The parameters of routes that are not derived from a declaration."""

from typing import Annotated

from fastapi import Path, Query

from sgdlm.units import NAME

ModelName = Annotated[str, Path(pattern=NAME, examples=["stocks"])]
PortfolioName = Annotated[str, Path(pattern=NAME, examples=["min-variance"])]
Wait = Annotated[
    float,
    Query(ge=0, le=3600, description="Seconds to wait for the worker: 200 if done, else 202."),
]
DryRun = Annotated[bool, Query(description="Only say what would change, and store nothing.")]
