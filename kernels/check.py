"""Running every kernel on a made-up state, to compare a device with the CPU."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import (
    Array,
    BlockLayout,
    Discounts,
    Draws,
    Factored,
    Regressions,
    Selection,
    in_use,
)
from sgdlm.kernels.nesting import with_arrays

_DOUBLE, _SINGLE = 1e-10, 1e-4
_DAYS = 4
# Series, room for parents, and draws. The first has more coefficients than a block has threads.
# CuPy factors k matrices of n rows by cuBLAS while n ≤ 256√k, and else one by one by cuSOLVER, so
# the second takes that way for its draws. Its blocks also need several panels of elimination.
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
            result = (_IN_TURN.get(kernel) or _alone)(backend, kernel, *copies)
        seconds = time.perf_counter() - start
        runs.append((_on_host(backend, (result, *copies)), seconds))
    return min(runs, key=lambda run: run[1])


def _alone(backend: Backend, kernel: str, *arguments: Any) -> Any:
    return getattr(backend, kernel)(*arguments)


def _factored(
    backend: Backend, kernel: str, layout: BlockLayout, matrix: Array, *rest: Array
) -> Any:
    """Each device has factors of its own kind."""
    factors, logs = backend.factor(layout, matrix)
    return logs if kernel == "factor" else backend.solve(layout, factors, *rest)


def _factored_among(backend: Backend, _: str, *arguments: Any) -> Any:
    (factors, logs), part, ridge = backend.factor_among(*arguments), arguments[2], arguments[4]
    return logs, backend.solve(part, factors, ridge, ridge[:, None] ** 2)


def _sketched(backend: Backend, _: str, *arguments: Array) -> Any:
    """Rounding sets the sign of each direction."""
    root, diagonal = backend.track_sketch(*arguments)
    return backend.overlap(root.T, root.T), diagonal


_IN_TURN: dict[str, Callable[..., Any]] = {
    "factor": _factored,
    "factor_among": _factored_among,
    "solve": _factored,
    "track_sketch": _sketched,
}


def _gap(result: Array, expected: Array) -> float:
    if result.shape != expected.shape or result.dtype != expected.dtype:
        return np.inf
    largest = np.abs(expected).max(initial=0) or 1
    return float(np.abs(result - expected).max(initial=0) / largest)


def _calls(size: int, capacity: int, seed: int, draws: Draws) -> dict[str, tuple[Any, ...]]:
    """Each kernel's tolerance, and then its arguments.

    They reach every branch: gaps, outliers, floors, full rows, each stage and rule, pivoting, and
    blocks of unequal sizes whose members do not lie together.
    """
    random = np.random.default_rng(seed)
    labels = (np.arange(size) > max(capacity, size * 3 // 4)) * (1 + (np.arange(size) == size - 1))
    layout = BlockLayout(random.permutation(labels))
    state = _made_up(layout, capacity, random)
    roots = cpu.lower_roots(state.scale, state.predictors + state.count)
    naive = Factored(state.mean, roots, state.count, state.parents)
    graph = (
        state.mean + (random.random(state.mean.shape) < 2 / capacity),
        state.parents,
        state.count,
    )
    observed, eligible = random.random((2, size)) < 0.85
    sizes, floors = random.uniform(0.5, 2, (2, size))
    x, y = random.normal(size=(size, state.predictors)), random.standard_t(2, size)
    square = random.normal(size=(size, size)) * random.uniform(0, 10, size)
    symmetric = square @ square.T
    rules = random.choice(np.array([-1, 0, 1], np.int8), (size, size), p=[0.1, 0.88, 0.02])
    np.fill_diagonal(rules, -1)
    square, moments, rules = (
        layout.packed([each[np.ix_(block.members, block.members)] for block in layout.blocks])
        for each in (square, symmetric + np.diag(symmetric.diagonal()), rules)
    )
    candidates = np.full((size, 5), -1, np.int32)
    cpu.strongest(layout, moments, rules, eligible, True, candidates)
    current = np.where(state.count > 0, state.parents[:, 0], -1).astype(np.int64)
    rows = random.permutation(size)[: size - size // 3]
    part, tall = BlockLayout(layout.numbers[rows]), random.normal(size=(size, min(size - 1, 3)))
    thin = sparse.csc_array(symmetric[1:] * (symmetric[1:] > symmetric[1:].mean(axis=0)))
    selection = Selection(capacity // 8, 6, _DAYS, 0.01, 0.5, relative=seed % 2 == 0)
    discounts = Discounts._make(
        [*np.linspace([0.9, 0.97, 0.99], [0.99, 1, 0.95], size).T.copy(), _DAYS, 100.0]
    )
    spreads, weights = random.uniform(0.7, 1.4, (size, draws.size)), random.random(draws.size)
    return {
        "update": (_DOUBLE, layout, state, x, y, observed, floors, 8.0),
        "evolve": (_DOUBLE, layout, state, observed, eligible, 1e5 * x**2, sizes, discounts),
        "priors": (_SINGLE, state),
        "coefficient_noise": (_DOUBLE, state, symmetric),
        "decouple": (_DOUBLE, layout, state, square, observed, 0.5),
        "parent_forms": (_SINGLE, state, spreads),
        "entropy_shares": (_SINGLE, layout, state, square),
        "rank_one": (_DOUBLE, layout, moments, y, -1.0, sizes),
        "strongest": (0.0, layout, moments, rules, observed, seed % 2 == 0, candidates),
        "partners": (
            0.0,
            layout,
            moments,
            rules,
            eligible,
            observed,
            floors,
            current,
            0.1,
            0.08,
            0.02,
        ),
        "revise_parents": (
            _DOUBLE,
            layout,
            state,
            candidates,
            rules,
            observed,
            eligible,
            sizes,
            selection,
        ),
        "invert": (_DOUBLE, layout, *graph),
        "times": (_DOUBLE, layout, square, x, seed % 2 == 0),
        "sparse_times": (_DOUBLE, thin, x),
        "weighted_squares": (_DOUBLE, layout, square, sizes),
        "covariance": (_DOUBLE, layout, square, sizes, floors),
        "factor_among": (_DOUBLE, layout, moments, part, rows, floors[rows]),
        "factor": (_DOUBLE, layout, moments),
        "solve": (_DOUBLE, layout, moments, sizes, x),
        "overlap": (_DOUBLE, tall, x),
        "add_low_rank": (_DOUBLE, x, tall, x**2),
        "woodbury": (_DOUBLE, x, tall, tall.T @ tall, tall**2),
        "track_sketch": (_DOUBLE, tall, y, sizes),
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
    if isinstance(value, BlockLayout) or sparse.issparse(value):
        return []
    if value is None or isinstance(value, int | float):
        return [np.array(value or 0, float)]
    array = backend.to_host(value)
    return [array.astype(np.int8) if array.dtype == bool else array]


def _made_up(layout: BlockLayout, capacity: int, random: np.random.Generator) -> Regressions:
    size, width = layout.series, 2 + capacity
    roots = random.normal(0, 0.05 / width**0.5, (size, width, 2 * width))
    scale = roots @ roots.mT
    strangers = (layout.numbers != layout.numbers[:, None]) | np.eye(size, dtype=bool)
    others = np.argsort(random.random((size, size)) + strangers)[:, :capacity]
    count = np.minimum(np.linspace(0, capacity, size), (~strangers).sum(axis=1))
    return Regressions(
        mean=random.normal(0, 0.4 / width**0.5, (size, width)),
        scale=(scale + scale.mT) / 2,
        dof=random.uniform(5, 30, size),
        variance=random.uniform(0.5, 2, size),
        count=count.astype(np.int32),
        parents=others.astype(np.int32),
        stage=random.integers(0, 4, (size, capacity), np.int32),
        age=random.integers(0, _DAYS, (size, capacity), np.int32),
    )
