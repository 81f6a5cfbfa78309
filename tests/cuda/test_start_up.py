"""The start-up check at its real sizes, and the choice of CUDA for a card."""

import sys

import pytest

from sgdlm.errors import DeviceError
from sgdlm.kernels import check, devices
from sgdlm.kernels.cuda.backend import Cuda
from sgdlm.model import device_check
from sgdlm.model.devices import backend_for, examine_gpu
from tests.support.strict_array import Strict

SIZES, KINDS = check.SIZES, device_check.KINDS
V100, P100, T4, K80 = (b"V100", (7, 0)), (b"P100", (6, 0)), (b"T4", (7, 5)), (b"K80", (3, 7))


def scaled_products(monkeypatch, factor):
    product = Strict.__matmul__
    monkeypatch.setattr(Strict, "__matmul__", lambda a, b: product(a, b) * factor)


def test_a_gpu_that_only_rounds_otherwise_passes_at_every_size(cupy, monkeypatch):
    monkeypatch.setattr(check, "SIZES", SIZES)
    monkeypatch.setattr(device_check, "KINDS", KINDS)
    scaled_products(monkeypatch, 1 + 1e-13)
    _, findings, backend, problem = examine_gpu()
    assert (problem, backend.name) == (None, "cuda")
    days = [each for each in findings if each.name in KINDS]
    assert len(days) == len(KINDS)
    assert all(0 < each.gap < each.tolerance / 10 for each in days)


def test_a_fault_in_the_factorisation_of_large_matrices_alone_is_found(cupy, monkeypatch):
    right = cupy.linalg.slogdet

    def by_cupys_rule(a):
        sign, log = right(a)
        rows = a.shape[-1]
        return sign, log if a.size // rows**2 * 65536 >= rows**2 else log + 1

    cupy.linalg.slogdet = by_cupys_rule
    monkeypatch.setattr(check, "SIZES", SIZES[1:])
    assert examine_gpu().problem.endswith("disagrees with the CPU in log_determinants.")


def test_a_fault_that_only_a_whole_day_meets_is_found(cupy, monkeypatch):
    assert devices.examine_kernels().problem is None
    monkeypatch.setattr(device_check, "KINDS", {"a small day": (20, "default", {})})
    scaled_products(monkeypatch, 1.01)
    with pytest.raises(DeviceError, match="disagrees with the CPU in a small day"):
        backend_for("cuda")


@pytest.mark.parametrize("kind", ["a day of M1", "a sampled day"])
def test_a_fault_that_only_draws_meet_is_found(cupy, monkeypatch, kind):
    devices.examine_kernels()
    monkeypatch.setattr(device_check, "KINDS", {kind: KINDS[kind]})
    normals = Cuda.normals
    monkeypatch.setattr(Cuda, "normals", lambda *arguments: normals(*arguments) * 1.1)
    assert examine_gpu().problem.endswith(f"disagrees with the CPU in {kind}.")


@pytest.mark.parametrize(
    ("card", "driver_version", "built_for", "said"),
    [
        (V100, 13_000, None, "for the V100, install sgdlm with its extra cuda12"),
        (P100, 13_000, 13_000, "support the P100. Uninstall cupy-cuda13x, and install .* cuda12"),
        (V100, 13_000, 12_090, None),
        (T4, 13_000, None, "its extra cuda13"),
        (T4, 13_000, 12_090, None),
        (T4, 12_040, None, "its extra cuda12"),
        (T4, 12_040, 13_000, "support this NVIDIA driver. .* cuda12"),
        (T4, 11_080, 12_090, "driver is for CUDA 11"),
        (K80, 11_040, 12_090, "K80 is too old"),
    ],
)
def test_the_extra_suits_the_card_and_its_driver(
    cupy, driver, monkeypatch, card, driver_version, built_for, said
):
    (driver.name, driver.capability), driver.version = card, driver_version
    cupy.build_version = built_for
    if built_for is None:
        monkeypatch.setitem(sys.modules, "cupy", None)
    if said is None:
        assert backend_for("cuda").name == "cuda"
    else:
        with pytest.raises(DeviceError, match=said):
            backend_for("cuda")


@pytest.mark.parametrize(("status", "said"), [(100, "finds no GPU"), (803, "the error 803")])
def test_a_driver_that_does_not_start(cupy, driver, status, said):
    driver.status = status
    assert backend_for("auto").name == "cpu"
    assert said in examine_gpu().problem


def test_a_cache_that_cupy_may_not_make_names_its_setting(cupy, monkeypatch):
    def refuse(name):
        raise PermissionError(13, "Permission denied", "/nonexistent")

    monkeypatch.setattr(devices, "import_module", refuse)
    assert "/nonexistent. Set CUPY_CACHE_DIR" in examine_gpu().problem
