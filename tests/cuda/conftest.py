import sys

import pytest

from sgdlm.kernels import check
from sgdlm.kernels.cuda import card
from sgdlm.kernels.cuda.source import source
from sgdlm.model import device_check, devices
from tests.support.host_cupy import HostCupy, build
from tests.support.host_driver import HostDriver


def pytest_generate_tests(metafunc):
    for name, values in getattr(metafunc.function, "cases", {}).items():
        metafunc.parametrize(name, values, ids=str)


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return build(
        source(), tmp_path_factory.mktemp("cuda") / "kernels.so", "-O1", "-shared", "-fPIC"
    )


@pytest.fixture
def unexamined():
    """The start-up check is made afresh, and forgotten afterwards."""
    caches = devices.examine_kernels, devices.examine_gpu, devices._automatic
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.fixture
def driver(monkeypatch):
    driver = HostDriver()
    monkeypatch.setattr(card, "_load_driver", lambda: driver)
    return driver


@pytest.fixture
def cupy(library, driver, monkeypatch, unexamined):
    """A machine whose GPU is the kernels' source, run on the host. Its check is a small one."""
    cupy = HostCupy(library)
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setattr(check, "SIZES", [(5, 3, 37)])
    monkeypatch.setattr(device_check, "KINDS", {})
    return cupy


@pytest.fixture(params=["host", pytest.param("gpu", marks=pytest.mark.gpu)])
def cuda(request):
    """The CUDA back end: on the host, and on a real GPU where there is one."""
    if request.param == "host":
        request.getfixturevalue("cupy")
    elif not (examination := devices.examine_gpu()).card:
        pytest.skip(examination.problem)
    return devices.backend_for("cuda")
