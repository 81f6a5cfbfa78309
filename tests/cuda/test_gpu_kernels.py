"""Each CUDA kernel gives what the CPU kernel of its name does."""

import numpy as np
from numpy.testing import assert_allclose, assert_raises_regex

from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu
from sgdlm.kernels.check import compare
from sgdlm.kernels.cpu.coupling import system_matrix
from sgdlm.kernels.layout import BlockLayout, Draws
from sgdlm.model.predictive.blocks import Blocks, Form
from tests.support.cases import cases


def disagreeing(backend, *shape):
    return {each.name: each.gap for each in compare(backend, *shape) if not each.agrees}


# Beside the start-up check's own shapes.
@cases(shape=[(2, 1, 0), (13, 12, 1), (40, 36, 2)])
def test_every_kernel_agrees_with_the_cpu(cuda, shape):
    assert disagreeing(cuda, *shape) == {}


def test_only_a_singular_block_has_the_sign_0(cuda):
    """Three pairs, of which each series is the parent of the other."""
    layout, parents = BlockLayout(np.arange(6) // 2), np.arange(6, dtype=np.int32)[:, None] ^ 1
    graph = np.repeat([[1.0], [np.nan], [2.0]], 2, axis=0), parents, np.ones(6, np.int32)
    for backend in cpu, cuda:
        _, signs, logs = backend.to_host(backend.invert(layout, *backend.to_device(graph)))
        assert signs.tolist() == [0, 0, -1]
        assert_allclose(logs, [-np.inf, -np.inf, np.log(3)])


def test_an_inverse_swaps_rows_from_one_panel_to_another(cuda):
    random, size = np.random.default_rng(0), 75
    parents = np.array([np.delete(np.arange(size), j) for j in range(size)], np.int32)
    graph = 10 * random.normal(size=parents.shape), parents, np.full(size, size - 1, np.int32)
    system = system_matrix(*graph)
    for backend in cpu, cuda:
        found = backend.to_host(backend.invert(BlockLayout.single(size), *backend.to_device(graph)))
        assert_allclose(found.matrix, np.linalg.inv(system), 0, 1e-11)
        assert_allclose([*found.signs, *found.log_determinants], np.linalg.slogdet(system))


@cases(diagonal=[[1, -1, -1], [1, 0, 1], [1, np.nan, 1], [1, np.inf, 1]])
def test_a_block_that_is_not_definite_is_refused_on_either_device(cuda, diagonal):
    layout, none = BlockLayout(np.arange(5) // 3), np.zeros((5, 0))
    for backend in cpu, cuda:
        blocks = Blocks(backend, layout, backend.to_device(layout.diagonal([*diagonal, 2, 2])))
        with assert_raises_regex(NumericalError, "not positive definite"):
            Form(blocks, np.ones(5), none, none).solver(np.arange(5))
        sound = Form(blocks, np.ones(5), none, none).solver(np.array([4, 0]))
        assert_allclose(sound.solve(np.ones(2)), [0.5, 1])


def test_the_launcher_refuses_what_a_kernel_would_misread(cuda):
    matrix, vector = cuda.to_device(np.eye(4)), cuda.to_device(np.ones(4))
    for wrong in np.ones(4), cuda.to_device(np.ones(4, np.float32)):
        with assert_raises_regex(TypeError, "device array of float64"):
            cuda.rank_one(BlockLayout.single(4), matrix, wrong, 1.0, vector)
    with assert_raises_regex(TypeError, "contiguous"):
        cuda.rank_one(BlockLayout.single(4), matrix.T, vector, 1.0, vector)


def test_late_draws_are_the_cpus_too(cuda):
    draws = Draws(2**62 - 1, 2**31 - 10, 9)
    assert_allclose(cuda.to_host(cuda.normals(9, draws)), cpu.normals(9, draws), atol=1e-5)
