"""Each CUDA kernel gives what the CPU kernel of its name does."""

import subprocess

import numpy as np
import pytest

from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.check import compare
from sgdlm.kernels.cpu.coupling import system_matrix
from sgdlm.kernels.cuda.backend import Cuda
from sgdlm.kernels.cuda.source import declarations, source
from sgdlm.kernels.layout import BlockLayout, Draws
from sgdlm.model.predictive.blocks import Blocks, Form
from tests.support.host_cupy import HostCupy, build


def disagreeing(backend, *shape):
    return {each.name: each.gap for each in compare(backend, *shape) if not each.agrees}


# Beside the start-up check's own shapes.
@pytest.mark.parametrize("shape", [(2, 1, 0), (13, 12, 1), (40, 36, 2)], ids=str)
def test_every_kernel_agrees_with_the_cpu(cuda, shape):
    assert disagreeing(cuda, *shape) == {}


def test_the_order_of_blocks_and_threads_does_not_matter(cupy):
    cupy.backwards = True
    assert disagreeing(Cuda(cupy), 30, 20, 3) == {}


def test_the_check_covers_every_kernel(cupy):
    checked = {finding.name for finding in compare(Cuda(cupy), 5, 3)}
    others = {"to_device", "to_host", "guarded", "spare_bytes"}
    assert checked | others == {name for name in vars(Backend) if not name.startswith("_")}
    assert set(cupy.launches) == set(declarations(source()))


@pytest.mark.parametrize("scarce", ["free_bytes", "limit"])
def test_chunks_shrink_to_the_free_memory(cupy, scarce):
    setattr(cupy, scarce, 200_000)
    assert disagreeing(Cuda(cupy), 20, 8) == {}
    assert 20 * 20 * 8 < cupy.largest < 200_000 / 4


def test_only_a_singular_block_has_the_sign_0(cuda):
    """Three pairs, of which each series is the parent of the other."""
    layout, parents = BlockLayout(np.arange(6) // 2), np.arange(6, dtype=np.int32)[:, None] ^ 1
    graph = np.repeat([[1.0], [np.nan], [2.0]], 2, axis=0), parents, np.ones(6, np.int32)
    for backend in cpu, cuda:
        _, signs, logs = backend.to_host(backend.invert(layout, *backend.to_device(graph)))
        assert signs.tolist() == [0, 0, -1]
        assert logs == pytest.approx([-np.inf, -np.inf, np.log(3)])


def test_an_inverse_swaps_rows_from_one_panel_to_another(cuda):
    random, size = np.random.default_rng(0), 75
    parents = np.array([np.delete(np.arange(size), j) for j in range(size)], np.int32)
    graph = 10 * random.normal(size=parents.shape), parents, np.full(size, size - 1, np.int32)
    system = system_matrix(*graph)
    for backend in cpu, cuda:
        found = backend.to_host(backend.invert(BlockLayout.single(size), *backend.to_device(graph)))
        assert found.matrix == pytest.approx(np.linalg.inv(system), abs=1e-11)
        assert [*found.signs, *found.log_determinants] == pytest.approx(
            list(np.linalg.slogdet(system))
        )


@pytest.mark.parametrize(
    "diagonal", [[1, -1, -1], [1, 0, 1], [1, np.nan, 1], [1, np.inf, 1]], ids=str
)
def test_a_block_that_is_not_definite_is_refused_on_either_device(cuda, diagonal):
    layout, none = BlockLayout(np.arange(5) // 3), np.zeros((5, 0))
    for backend in cpu, cuda:
        blocks = Blocks(backend, layout, backend.to_device(layout.diagonal([*diagonal, 2, 2])))
        with pytest.raises(NumericalError, match="not positive definite"):
            Form(blocks, np.ones(5), none, none).solver(np.arange(5))
        sound = Form(blocks, np.ones(5), none, none).solver(np.array([4, 0]))
        assert sound.solve(np.ones(2)) == pytest.approx([0.5, 1])


def test_the_launcher_refuses_what_a_kernel_would_misread(cuda):
    matrix, vector = cuda.to_device(np.eye(4)), cuda.to_device(np.ones(4))
    for wrong in np.ones(4), cuda.to_device(np.ones(4, np.float32)):
        with pytest.raises(TypeError, match="device array of float64"):
            cuda.rank_one(BlockLayout.single(4), matrix, wrong, 1.0, vector)
    with pytest.raises(TypeError, match="contiguous"):
        cuda.rank_one(BlockLayout.single(4), matrix.T, vector, 1.0, vector)


def test_late_draws_are_the_cpus_too(cuda):
    draws = Draws(2**62 - 1, 2**31 - 10, 9)
    np.testing.assert_allclose(
        cuda.to_host(cuda.normals(9, draws)), cpu.normals(9, draws), atol=1e-5
    )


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
