import json

import pytest

from sgdlm.research.simulate import simulated_prices
from tests.support.backends import BACKENDS, require
from tests.support.receivers import Receiver, mail_server
from tests.support.remote import Remote
from tests.support.stack import free_port


@pytest.fixture(scope="session", params=BACKENDS)
def backend(request):
    return require(request.param)


@pytest.fixture(scope="session")
def hook():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="session")
def moody():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="session")
def mailbox():
    with mail_server() as server:
        yield server


@pytest.fixture(scope="session")
def dead():
    return f"127.0.0.1:{free_port()}"


@pytest.fixture(scope="session")
def service(backend, hook, moody, mailbox, dead, serving):
    """Every secret in a URL begins with "hunter"."""
    notify = {
        "hook": f"{hook.url}/hunter1?token=hunter2",
        "moody": f"{moody.url}/hunter3",
        "mail": mailbox.url,
        "dead": f"http://desk:hunter4@{dead}/hunter5",
        "dead-chat": f"mmost://{dead}/hunter6",
        "dead-mail": f"mailto://desk:hunter7@{dead}?from=a@example.com&to=b@example.com",
    }
    settings = {"notify": json.dumps(notify), "notify_timeout_seconds": 3, "log_level": "debug"}
    return serving(backend, **settings)


@pytest.fixture(scope="session")
def prices():
    return simulated_prices(4, 150, 2)


@pytest.fixture
def model(service, prices):
    """A model with the first 30 closes."""
    remote = Remote(service.http, prices.columns, benchmark="INDEX", currency="USD")
    remote.load(prices[:30])
    yield remote
    remote.ask("DELETE", "")
