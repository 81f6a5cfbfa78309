"""Running a test on both databases, or saying why it cannot."""

import os

import pytest

from tests.support.stack import missing_servers

BACKENDS = ["sqlite", "postgresql"]


def only_on(backend):
    return pytest.mark.parametrize("backend", [backend], indirect=True)


def skip_unless_in_ci(reason):
    """Where CI is set, what cannot run is a failure."""
    if reason:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(backend):
    skip_unless_in_ci(backend != "sqlite" and missing_servers())
    return backend
