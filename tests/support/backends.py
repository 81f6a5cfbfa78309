"""Running a test on both databases, or saying why it cannot."""

import pytest

from tests.support.stack import missing_servers

BACKENDS = ["sqlite", "postgresql"]


def only_on(backend):
    return pytest.mark.parametrize("backend", [backend], indirect=True)


def skip_for(reason):
    if reason:
        pytest.skip(reason)


def require(backend):
    skip_for(backend != "sqlite" and missing_servers())
    return backend
