"""Running every kernel on a made-up state, to compare a device with the CPU."""

import time
from typing import Any, NamedTuple

import numpy as np

from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.cpu.sampling import lower_roots
from sgdlm.kernels.layout import Array, Discounts, Draws, Factored, Regressions, Selection, in_use
from sgdlm.kernels.nesting import with_arrays

_DOUBLE, _SINGLE = 1e-10, 1e-4
_DAYS = 4
# Series, room for parents, and draws. The first has more coefficients than a block has threads.
# CuPy factors k matrices of n rows by cuBLAS while n ≤ 256√k, and else one by one by cuSOLVER, so
# the second takes that way both for one matrix and for its draws.
SIZES = (70, 66, 37), (370, 6, 2)


class DeviceCheck(NamedTuple):
    name: str  # of a kernel, or of a kind of day
    series: int
    gap: float  # from the CPU's result, relative to the largest entry
    tolerance: float
    seconds: float
    cpu_seconds: float

    @property
    def agrees(self) -> bool:
        return self.gap <= self.tolerance


def compare_at_every_size(backend: Backend) -> list[DeviceCheck]:
    return [
        finding
        for seed, (size, capacity, draws) in enumerate(SIZES)
        for finding in compare(backend, size, capacity, seed, draws)
    ]


def compare(
    backend: Backend, size: int, capacity: int, seed: int = 0, draws: int = 37
) -> list[DeviceCheck]:
    findings, calls = [], _calls(size, capacity, seed, Draws(0x1234_5678_9ABC_DEF0, 3, draws))
    for kernel, (tolerance, *arguments) in calls.items():
        expected, cpu_seconds = _fastest(cpu, kernel, arguments)
        with backend.guarded():
            results, seconds = _fastest(backend, kernel, arguments)
        gap = gap_between(results, expected)
        findings.append(DeviceCheck(kernel, size, gap, tolerance, seconds, cpu_seconds))
    return findings


def gap_between(results: list[Array], expected: list[Array]) -> float:
    """The largest of any array, relative to its largest entry. NaN stays NaN."""
    return float(np.max([_gap(*pair) for pair in zip(results, expected, strict=True)]))


def _fastest(backend: Backend, kernel: str, arguments: list[Any]) -> tuple[list[Array], float]:
    """What the kernel returns and what it leaves in its arguments, and its seconds."""
    runs = []
    # The first run may have to compile or load its kernel.
    for _ in range(2):
        copies = with_arrays(tuple(arguments), np.ndarray, lambda a: backend.to_device(a.copy()))
        start = time.perf_counter()
        with backend.guarded():
            result = getattr(backend, kernel)(*copies)
        seconds = time.perf_counter() - start
        runs.append((_on_host(backend, (result, *copies)), seconds))
    return min(runs, key=lambda run: run[1])


def _gap(result: Array, expected: Array) -> float:
    if result.shape != expected.shape or result.dtype != expected.dtype:
        return np.inf
    largest = np.abs(expected).max(initial=0) or 1
    return float(np.abs(result - expected).max(initial=0) / largest)


def _calls(size: int, capacity: int, seed: int, draws: Draws) -> dict[str, tuple[Any, ...]]:
    """Each kernel's tolerance, and then its arguments.

    They reach every branch: gaps, outliers, floors, full rows and each stage and rule.
    """
    random = np.random.default_rng(seed)
    state = _made_up(size, capacity, random)
    roots = lower_roots(state.scale, state.predictors + state.count)
    naive = Factored(state.mean, roots, state.count, state.parents)
    graph = state.mean[:, state.predictors :], state.parents, state.count
    observed, eligible = random.random((2, size)) < 0.85
    sizes, floors = random.uniform(0.5, 2, (2, size))
    x, y = random.normal(size=(size, state.predictors)), random.standard_t(2, size)
    square = random.normal(size=(size, size)) * random.uniform(0, 10, size)
    symmetric = square @ square.T
    rules = random.choice(np.array([-1, 0, 1], np.int8), (size, size), p=[0.1, 0.88, 0.02])
    np.fill_diagonal(rules, -1)
    candidates = cpu.strongest(symmetric, sizes * eligible, rules, 5)
    selection = Selection(capacity // 8, 6, _DAYS, 0.01, 0.5, relative=seed % 2 == 0)
    discounts = Discounts(0.95, 0.99, 0.98, _DAYS, 100.0)
    spreads, weights = random.uniform(0.7, 1.4, (size, draws.size)), random.random(draws.size)
    return {
        "update": (_DOUBLE, state, x, y, observed, floors, 8.0),
        "evolve": (_DOUBLE, state, observed, eligible, 1e5 * x**2, sizes, discounts),
        "coefficient_noise": (_DOUBLE, state, symmetric),
        "system_matrix": (_DOUBLE, *graph),
        "invert": (_DOUBLE, np.eye(size)[random.permutation(size)] + square / (20 * size)),
        "cholesky": (_DOUBLE, symmetric + np.diag(symmetric.diagonal())),
        "decouple": (_DOUBLE, state, square, observed, 0.5),
        "parent_forms": (_SINGLE, state, spreads),
        "entropy_shares": (_SINGLE, state, square),
        "rank_one": (_DOUBLE, symmetric, y, -1.0, sizes),
        "strongest": (0.0, symmetric, sizes * eligible, rules, 5),
        "revise_parents": (_DOUBLE, state, candidates, rules, observed, eligible, sizes, selection),
        "log_determinants": (_SINGLE, naive, spreads, draws),
        "weighted_moments": (_SINGLE, naive, spreads, weights, draws),
        "normals": (_SINGLE, size + 1, draws),
        "exp": (_DOUBLE, x),
    }


def _on_host(backend: Backend, value: Any) -> list[Array]:
    if isinstance(value, Regressions):
        state = Regressions(*map(backend.to_host, value))
        return [array * used for array, used in zip(state, in_use(state), strict=True)]
    if isinstance(value, tuple):
        return [array for part in value for array in _on_host(backend, part)]
    if value is None or isinstance(value, int | float):
        return [np.array(value or 0, float)]
    array = backend.to_host(value)
    return [array.astype(np.int8) if array.dtype == bool else array]


def _made_up(size: int, capacity: int, random: np.random.Generator) -> Regressions:
    width = 2 + capacity
    roots = random.normal(0, 0.05 / width**0.5, (size, width, 2 * width))
    scale = roots @ roots.mT
    others = random.permuted(np.tile(np.arange(1, size), (size, 1)), axis=1)[:, :capacity]
    return Regressions(
        mean=random.normal(0, 0.4 / width**0.5, (size, width)),
        scale=(scale + scale.mT) / 2,
        dof=random.uniform(5, 30, size),
        variance=random.uniform(0.5, 2, size),
        count=np.linspace(0, capacity, size).astype(np.int32),
        parents=((others + np.arange(size)[:, None]) % size).astype(np.int32),
        stage=random.integers(0, 4, (size, capacity), np.int32),
        age=random.integers(0, _DAYS, (size, capacity), np.int32),
    )
