import pytest

from sgdlm import Book, History
from tests.support.derivatives import market
from tests.support.funds import FUNDS, SETUP, START


@pytest.fixture(scope="session")
def closes():
    return market()


@pytest.fixture(scope="session")
def past(closes):
    return History.of(closes, **SETUP)


@pytest.fixture
def funds(past):
    return {name: Book(past, **terms, date=START, name=name) for name, terms in FUNDS.items()}


@pytest.fixture
def firm(past, funds):
    return Book(past, funds, date=START, name="firm")
