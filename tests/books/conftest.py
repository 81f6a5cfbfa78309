import pytest

from sgdlm.books import Book, History
from tests.support.books import CASH, DAYS, POSITIONS, SETUP, market
from tests.support.reconciling import model


@pytest.fixture(scope="session")
def prices():
    return market()


@pytest.fixture(scope="session")
def history(prices):
    return History.of(prices, **SETUP)


@pytest.fixture
def book(history):
    return Book(history, POSITIONS, cash=CASH, date=DAYS[30])


@pytest.fixture(scope="session")
def whole():
    return model()


@pytest.fixture(scope="session")
def plain():
    return model(isins=False)


@pytest.fixture(scope="session")
def old():
    return model(isins=False, currencies=False)
