import pytest

from sgdlm.research.simulate import simulated_prices
from tests.support.backends import BACKENDS, require
from tests.support.oracle import reports_of
from tests.support.remote import Remote
from tests.support.stack import stack_on


@pytest.fixture(scope="session", params=BACKENDS)
def backend(request):
    return require(request.param)


@pytest.fixture(scope="session")
def service(backend, tmp_path_factory):
    """`sgdlm serve`, shared by the tests that do it no harm."""
    with stack_on(backend, tmp_path_factory.mktemp("service")) as stack:
        stack.serve()
        yield stack


@pytest.fixture(scope="session")
def prices():
    """Just long enough for every series to have the history that portfolios ask for."""
    return simulated_prices(6, 86, 1)


@pytest.fixture(scope="session")
def reports(prices):
    """What the library makes of each of those days."""
    return reports_of(prices, benchmark="INDEX")


@pytest.fixture
def model(service, prices):
    """An empty model of the prices' symbols."""
    return Remote(service.http, prices.columns, benchmark="INDEX")


@pytest.fixture
def loaded(model, prices):
    """The model, with all but the last 20 closes."""
    model.load(prices[:-20])
    return model
