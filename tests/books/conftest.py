import pytest

from sgdlm.books import Book, History
from tests.support.books import CASH, DAYS, POSITIONS, SETUP, market


@pytest.fixture(scope="session")
def prices():
    return market()


@pytest.fixture(scope="session")
def history(prices):
    return History.of(prices, **SETUP)


@pytest.fixture
def book(history):
    return Book(history, POSITIONS, cash=CASH, date=DAYS[30])
