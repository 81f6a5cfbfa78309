import json
import shutil
from contextlib import ExitStack, closing

import pytest

from sgdlm.research.simulate import simulated_prices
from sgdlm.service.config import Config
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from tests.support.backends import BACKENDS, require
from tests.support.outbox import Outbox
from tests.support.ports import free_port
from tests.support.receivers import Receiver, secure_mail_server
from tests.support.remote import Remote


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
def mailbox(tmp_path_factory):
    """It insists on STARTTLS and a login."""
    with secure_mail_server(tmp_path_factory.mktemp("mail")) as server:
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
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SSL_CERT_FILE", str(mailbox.certificate))
        return serving(backend, **settings)


@pytest.fixture(scope="session")
def blank_database(tmp_path_factory):
    home = tmp_path_factory.mktemp("blank")
    with closing(Database(Config(home=home, database_url=None))) as database:
        migrate(database)
    return home


@pytest.fixture
def outbox_to(blank_database, tmp_path):
    """Makes an outbox for one destination."""
    with ExitStack() as stack:
        home = shutil.copytree(blank_database, tmp_path / "home")
        yield lambda destination, **more: stack.enter_context(Outbox(home, destination, **more))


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
