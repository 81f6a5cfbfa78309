"""The network of parents."""

from fastapi import APIRouter

router = APIRouter(tags=["forecasts"])
