import sys
import uuid
from types import SimpleNamespace

import pytest

from sgdlm import Client
from sgdlm.cli import main
from sgdlm.research.simulate import simulated_prices


@pytest.fixture(scope="session")
def served(serving):
    return serving("sqlite")


@pytest.fixture(scope="session")
def client(served):
    with Client(served.url) as client:
        yield client


@pytest.fixture
def name():
    return f"m{uuid.uuid4().hex[:10]}"


@pytest.fixture
def prices():
    return simulated_prices(4, 90, 5).sort_index(axis=1)


@pytest.fixture
def model(client, name, prices):
    """A model with all but the last 10 closes."""
    model = client.create_model(name, prices.columns, benchmark="INDEX")
    model.post_history(prices[:-10])
    return model


@pytest.fixture
def command(served, monkeypatch, capsys):
    """Runs `sgdlm` in this process, against the served one."""
    monkeypatch.setenv("SGDLM_URL", served.url)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sgdlm", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code, out=out, err=err)

    return run
