import pytest
from sqlalchemy import delete

from sgdlm.research.simulate import simulated_prices
from sgdlm.service.store import leases, schema
from sgdlm.service.worker import batch
from sgdlm.service.worker.loop import Worker
from tests.support.backends import BACKENDS, require
from tests.support.oracle import reports_of
from tests.support.remote import Remote
from tests.support.workers import execute


@pytest.fixture(scope="session", params=BACKENDS)
def backend(request):
    return require(request.param)


@pytest.fixture(scope="session")
def service(backend, serving):
    """`sgdlm serve`, shared by the tests that do it no harm."""
    return serving(backend)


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


@pytest.fixture(scope="session")
def api(backend, serving):
    """An API with no worker, for tests that `hire` their own."""
    return serving(backend, worker=False)


@pytest.fixture
def hire(api, monkeypatch):
    monkeypatch.setattr(batch, "_MOST_ENTRIES", 10)
    hired = []

    def new_worker(device="cpu", alive_for=600):
        hired.append(worker := Worker(api.config, device))
        with worker.database.write() as connection:
            leases.beat(connection, worker.id, device, alive_for)
        return worker

    yield new_worker
    for worker in hired:
        execute(worker, delete(schema.models), delete(schema.workers))
        worker.database.close()
