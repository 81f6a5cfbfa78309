import pandas as pd
import pytest

from sgdlm import Book, History
from tests.support.derivatives import SETUP, TODAY, market


@pytest.fixture(scope="session")
def closes():
    return market()


@pytest.fixture(scope="session")
def past(closes):
    return History.of(closes, **SETUP)


@pytest.fixture
def now(closes):
    return closes.loc[pd.Timestamp(TODAY)]


@pytest.fixture
def hold(past):
    return lambda date=TODAY, **positions: Book(past, positions, date=date)
