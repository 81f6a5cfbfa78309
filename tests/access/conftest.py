import json

import pytest

from sgdlm.research.simulate import simulated_prices
from tests.support.backends import require
from tests.support.keys import make_key
from tests.support.ports import free_port
from tests.support.remote import Remote
from tests.support.stack import stack_on


@pytest.fixture(scope="session")
def keyed(running, tmp_path_factory):
    """PostgreSQL, Redis and a worker. Its client holds a write key."""
    notify = json.dumps({"nowhere": f"http://127.0.0.1:{free_port()}"})
    home = tmp_path_factory.mktemp("keyed")
    stack = running.enter_context(stack_on(require("postgresql"), home, notify=notify))
    stack.http.headers.update(make_key(stack, "write"))
    stack.serve()
    return stack


@pytest.fixture(scope="session")
def prices():
    return simulated_prices(4, 40, 1)


@pytest.fixture(scope="session")
def loaded(keyed, prices):
    remote = Remote(keyed.http, prices.columns, benchmark="INDEX")
    remote.load(prices)
    return remote
