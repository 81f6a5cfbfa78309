"""Services that last for the whole run, which tests are slow, and the rule on skipped tests."""

import os
from contextlib import ExitStack
from fnmatch import fnmatchcase
from functools import cache

import pytest

from tests.support.stack import stack_on

# These drive a browser, kill or install things, or run a model for years. `make test` leaves them.
SLOW = {
    "access": "keys monitoring openapi text",
    "alerts": "delivery evening firing",
    "client": "books client demo fetching large_models mistakes outages portfolios push skfolio",
    "cuda": "devices gpu_models gpu_simulation models",
    "dashboard": "*",
    "manual": "examples",
    "market": "awkward_series changing_universe no_look_ahead",
    "model": "blend markets tails",
    "packaging": "*",
    "portfolio": "desk markets",
    "prices": "round_trips",
    "release": "service",
    "research": "backtest cluster",
    "service": "backfill books corrections managed_servers markets memory outages questions "
    "pruning published random_writes rebuild redis series undo worker",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        names = SLOW.get(item.path.parent.name, "").split()
        if any(fnmatchcase(item.path.stem, f"test_{name}") for name in names):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """Starts each kind of service once. A fixture with parameters would end it for every file."""
    with ExitStack() as running:

        @cache
        def serve(backend, *, worker=True, **settings):
            home = tmp_path_factory.mktemp("service")
            stack = running.enter_context(stack_on(backend, home, **settings))
            stack.serve(worker=worker)
            return stack

        yield serve


def _refuse_skip(report):
    """Where CI is set, a skip is a failure, unless the test is marked as needing a real GPU."""
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"{report.longrepr[-1]} (CI is set, so it may not be skipped)"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    return report if item.get_closest_marker("gpu") else _refuse_skip(report)
