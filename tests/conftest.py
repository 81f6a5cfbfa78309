"""Services that a folder's tests share, the order of the tests, and the rule on skipped ones."""

import os
from contextlib import ExitStack
from fnmatch import fnmatchcase
from functools import cache

import pytest

from sgdlm.service.loading import lasting_imports
from tests.support.stack import stack_on

# These drive a browser, kill or install things, or run a model for years. `make test` leaves them.
SLOW = {
    "access": "keys monitoring openapi text",
    "alerts": "delivery evening firing",
    "client": "books client demo fetching funds large_models mistakes outages "
    "portfolios push skfolio",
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
    "service": "backfill books contracts corrections funds managed_servers markets memory "
    "outages questions pruning published random_funds random_writes rebuild redis series "
    "undo worker",
}


_RUNNING = pytest.StashKey[ExitStack]()


def pytest_configure(config):
    config.stash[_RUNNING] = ExitStack()
    config.add_cleanup(config.stash[_RUNNING].close)
    # Otherwise xdist deals the files out by their numbers of tests, and the slowest come last.
    config.option.loadscopereorder = False


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported and collected lasts, so the search for garbage may pass it over."""
    with lasting_imports():
        return (yield)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_collection_modifyitems(items):
    """Folder by folder, and slow before quick, so that all processes end at about one time."""
    for item in items:
        if _is_slow(item.path):
            item.add_marker(pytest.mark.slow)
    yield
    places = {path: _place(path) for path in {item.path for item in items}}
    items.sort(key=lambda item: places[item.path])


@cache
def _is_slow(path):
    names = SLOW.get(path.parent.name, "").split()
    return any(fnmatchcase(path.stem, f"test_{name}") for name in names)


def _place(path):
    return path.parent.name not in SLOW, path.parent, not _is_slow(path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    try:
        return (yield)
    finally:
        if nextitem is None or nextitem.path.parent != item.path.parent:
            item.config.stash[_RUNNING].close()


@pytest.fixture(scope="session")
def running(pytestconfig):
    """It ends with the folder's last test, since idle services use time and connections."""
    return pytestconfig.stash[_RUNNING]


@pytest.fixture(scope="session")
def serving(running, tmp_path_factory):
    """Starts each kind of service once. A fixture with parameters would end it for every file."""

    @cache
    def serve(backend, *, worker=True, **settings):
        home = tmp_path_factory.mktemp("service")
        stack = running.enter_context(stack_on(backend, home, **settings))
        running.callback(serve.cache_clear)
        stack.serve(worker=worker)
        return stack

    return serve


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
