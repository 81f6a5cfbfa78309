"""What only the stand-in can show of the kernels: their order, their memory and their races."""

import subprocess

import pytest

from sgdlm.kernels.backend import Backend
from sgdlm.kernels.check import compare
from sgdlm.kernels.cuda.backend import Cuda
from sgdlm.kernels.cuda.source import declarations, source
from tests.cuda.test_gpu_kernels import disagreeing
from tests.support.host_cupy import HostCupy, build


def test_the_order_of_blocks_and_threads_does_not_matter(cupy):
    cupy.backwards = True
    assert disagreeing(Cuda(cupy), 30, 20, 3) == {}


def test_the_check_covers_every_kernel(cupy):
    checked = {finding.name for finding in compare(Cuda(cupy), 5, 3)}
    others = {"to_device", "to_host", "guarded", "spare_bytes", "together"}
    assert checked | others | {"apply"} == {
        name for name in vars(Backend) if not name.startswith("_")
    }
    assert set(cupy.launches) == set(declarations(source()))


@pytest.mark.parametrize("scarce", ["free_bytes", "limit"])
def test_chunks_shrink_to_the_free_memory(cupy, scarce):
    setattr(cupy, scarce, 200_000)
    assert disagreeing(Cuda(cupy), 20, 8) == {}
    assert 20 * 20 * 8 < cupy.largest < 200_000 / 4


@pytest.fixture(scope="module")
def recording(library):
    cupy = HostCupy(library)
    cupy.recording = []
    compare(Cuda(cupy), 9, 6)
    return b"".join(dict.fromkeys(cupy.recording))


def replay(recording, code, sanitizer, folder):
    program = build(code, folder / "replay", "-DREAL_THREADS", f"-fsanitize={sanitizer}")
    options = {"ASAN_OPTIONS": "detect_leaks=0", "TSAN_OPTIONS": "halt_on_error=1"}
    run = subprocess.run(program, input=recording, capture_output=True, env=options, check=False)
    if b"unexpected memory mapping" in run.stderr:
        pytest.skip("ThreadSanitizer does not run under this kernel's address layout")
    return run.stdout.decode().split(), run.stderr.decode()


@pytest.mark.parametrize("sanitizer", ["thread", "address,undefined"])
def test_sanitizers_find_no_race_and_no_stray_access(recording, sanitizer, tmp_path):
    launched, complaints = replay(recording, source(), sanitizer, tmp_path)
    assert (set(launched), complaints) == (set(declarations(source())), "")


def test_a_missing_barrier_would_be_found(recording, tmp_path):
    broken = source().replace("__syncthreads();  // every thread has read a", "")
    assert "data race" in replay(recording, broken, "thread", tmp_path)[1]
