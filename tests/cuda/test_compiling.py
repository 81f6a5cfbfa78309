"""The kernels compile for real GPUs, and the stand-in for CuPy offers only what CuPy does."""

import inspect
import re

import pytest

from sgdlm.errors import DeviceError
from sgdlm.kernels.cuda.backend import Cuda
from sgdlm.kernels.cuda.card import Card
from sgdlm.kernels.cuda.source import OPTIONS, declarations, source
from tests.support.host_cupy import HostCupy
from tests.support.strict_array import ATTRIBUTES, FUNCTIONS, METHODS, Strict

real = pytest.importorskip("cupy")
nvrtc = pytest.importorskip("cupy_backends.cuda.libs.nvrtc")

KERNELS = declarations(source())


def compile_for(architecture):
    program = nvrtc.createProgram(source(), "sgdlm.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*OPTIONS, f"--gpu-architecture={architecture}"])
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    assert not nvrtc.getProgramLog(program).strip(), "There were warnings."
    return program


@pytest.mark.parametrize("architecture", ["sm_80", "sm_90"])
def test_nvrtc_makes_a_cubin_of_every_kernel(architecture):
    cubin = nvrtc.getCUBIN(compile_for(architecture))
    assert cubin.startswith(b"\x7fELF")
    assert set(re.findall(rb"\.text\.([a-z_]+)\0", cubin)) >= set(map(str.encode, KERNELS))


def test_cuda_13_is_chosen_for_just_the_cards_that_its_compiler_knows():
    assert real.cuda.driver.get_build_version() // 1000 == nvrtc.getVersion()[0] == 13
    for architecture in 50, 60, 61, 70, 72, 75, 80, 86, 89, 90, 120:
        known = architecture in nvrtc.getSupportedArchs()
        assert Card("", divmod(architecture, 10), 13).extra == ("cuda13" if known else "cuda12")


def test_cupy_still_changes_library_at_the_size_that_the_check_expects():
    assert "batch_size * 65536 >= n * n" in inspect.getsource(real.linalg._decomposition)


def test_the_launcher_sends_each_parameter_at_its_compiled_size():
    ptx = nvrtc.getPTX(compile_for("compute_80")).decode()
    compiled = {
        name: [int(bits) // 8 for bits in re.findall(r"\.param \.[a-z](\d+)", listed)]
        for name, listed in re.findall(r"\.entry (\w+)\((.*?)\)", ptx, re.DOTALL)
    }
    assert compiled == {
        name: [8 if each.is_array else each.dtype.itemsize for each in parameters]
        for name, parameters in KERNELS.items()
    }


def test_the_strict_array_offers_only_what_cupys_does():
    operators = [name for name in vars(Strict) if re.fullmatch("__[a-z]+__", name)]
    absent = {
        name for name in (*ATTRIBUTES, *METHODS, *operators) if not hasattr(real.ndarray, name)
    }
    # Python falls back on `@` for `@=`, and the other two are no part of the array.
    assert absent <= {"__imatmul__", "__getattr__", "__slots__"}
    assert {"__array_ufunc__", "__array_function__"} <= vars(real.ndarray.__base__).keys()
    assert all(hasattr(real, f.__name__) or hasattr(real.linalg, f.__name__) for f in FUNCTIONS)


@pytest.mark.parametrize(
    "name",
    ["asarray", "concatenate", "asnumpy", "ascontiguousarray", "zeros", "empty", "ones", "arange"],
)
def test_cupy_takes_the_arguments_that_its_stand_in_does(name):
    ours = list(inspect.signature(getattr(HostCupy, name)).parameters)[1:]
    inspect.signature(getattr(real, name)).bind(**dict.fromkeys(ours))


def test_cupys_small_solves_wait_for_no_status_unless_they_are_asked_to():
    assert pytest.importorskip("cupyx").geterr()["linalg"] == "ignore"


def test_cupy_has_the_other_functions_of_its_stand_in(library):
    ours = HostCupy(library)
    for theirs, stand_in in [
        (real.linalg, ours.linalg),
        (real.cuda.runtime, ours.cuda.runtime),
        (real.cuda.driver, ours.cuda.driver),
        (real.cuda.MemoryPool, ours.get_default_memory_pool()),
    ]:
        assert all(callable(getattr(theirs, name)) for name in vars(stand_in))
    assert real.RawModule(code=source(), options=OPTIONS).options == OPTIONS
    assert isinstance(real.exp, real.ufunc)


def test_cupys_own_exceptions_become_device_errors(library):
    backend = Cuda(HostCupy(library))
    faults = real.cuda.memory.OutOfMemoryError(1, 2, 0), real.cuda.runtime.CUDARuntimeError(700)
    for fault in faults:
        with pytest.raises(DeviceError, match=type(fault).__name__), backend.guarded():
            raise fault
    with pytest.raises(KeyError), backend.guarded():
        raise KeyError


@pytest.mark.gpu
@pytest.mark.skipif(real.cuda.is_available(), reason="there is a GPU")
def test_the_real_cupy_without_a_device_is_a_device_error():
    with pytest.raises(DeviceError, match="The GPU failed"):
        Cuda(real)
