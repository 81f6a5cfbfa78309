"""Compiled functions against the same source run by NumPy."""

import copy
import gc
import importlib
import math
import sys
import threading
import tracemalloc
import weakref
from dataclasses import dataclass, is_dataclass
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import gammaln

from sgdlm.kernels import fusion
from sgdlm.kernels.fusion import NotCompiledWarning, fused, interpreted, machine
from tests.support.strict_array import Strict

WEIGHTS = np.array([0.2, 0.6, 0.2])


class Pair(NamedTuple):
    low: object
    high: object

    @property
    def width(self):
        return self.high - self.low


def arithmetic(x, A, mask, places):
    signs = np.sign(x) * np.copysign(2.0, -x) + np.rint(3 * x) - np.floor(x) + np.ceil(x)
    whole = (places - 3) // 2 + (places - 3) % 3 + mask - abs(places - 2) * ~mask
    powers = x**2 - x**3 + x**4 + abs(A.T) ** x
    special = np.exp(x) + np.log1p(x**2) + np.tanh(x) + gammaln(abs(x) + 1) + 0.5**x
    logic = (mask & (x > 0)) | ~(x <= -1) ^ (places != 1)
    narrow = np.clip(40 * x, -127, 127).astype(np.int8), A.astype(np.float32) * 3
    return signs, whole, powers, special, logic, narrow, abs(x) ** 0.5, (1 + abs(A)) ** -0.5


def missing(x, A, mask, places):
    y = np.where(mask, np.nan, x)
    extremes = np.maximum(y, 0), np.minimum(0, y), np.clip(y, -1, 1), y.max(), y.min()
    return extremes, y.argmax(), y.argmin(), np.isnan(y), np.isfinite(1 / (x * mask)), np.sign(y)


def reductions(x, A, mask, places):
    cube = A[:, :, None] * x
    sums = x.sum(), mask.sum(), A.sum(axis=0), A.mean(axis=1), cube.sum(axis=(1, 2)), cube.sum(1)
    kept = A.max(axis=1, keepdims=True) - A, cube.min(axis=0), x.prod(), places.max(initial=9)
    truths = mask.any(), mask.all(), (A > 0).any(axis=0), np.count_nonzero(places)
    others = A.argmax(axis=1), np.linalg.norm(A, axis=0), np.einsum("ij,ij,i->j", A, A, x)
    return sums, kept, truths, others, np.bincount(places, x), np.bincount(places, mask, 20)


def subscripts(x, A, mask, places):
    views = x[::-1], x[1:], x[:-2], x[-100:100], A[:, :0:-1], A[-1], A[..., 1], A.T[1, None]
    picked = (
        x[mask],
        A[mask][:, 1:],
        A[:, places % 3],
        x[places - 1],
        A[places[:, None], places % 2],
    )
    return views, picked, A[0, -1], np.flatnonzero(mask), A.diagonal(), A.reshape(-1, 1)


def changes(x, A, mask, places):
    y, B = x.copy(), A * 2
    y[1:] = y[:-1]
    y[mask] += 1
    y[places] = 7.0 * places
    B[:, 0], B[0] = y, -1
    B += B[::-1]
    A[mask] = 0
    x *= 2
    return y, B


def joins(x, A, mask, places):
    rows = np.stack([x, 2 * x]), np.vstack([A.T, x]), np.array([[1, 2.5], [x[0], 4]])
    columns = np.column_stack([x, A, mask]), np.hstack([A, A[:, :1]]), np.append(places, -1)
    made = np.eye(len(x)), np.diag(x), np.arange(1, len(x)), np.full((2, len(x)), x[0])
    return rows, columns, made, np.concatenate([x, WEIGHTS]), np.outer(x, places), np.zeros(0)


def algebra(x, A, mask, places):
    P = A @ A.T + np.eye(len(x))
    stack = P * np.array([1.0, 2.0])[:, None, None]
    products = x @ A, P @ x, x @ x, mask @ A, stack @ A, stack @ x, A[:, :0] @ A[:, :0].T
    values, vectors = np.linalg.eigh(P)
    factors = np.linalg.inv(stack), np.linalg.solve(P, x), np.linalg.solve(stack, A)
    others = np.linalg.cholesky(P), np.linalg.slogdet(stack)[1], np.linalg.eigvalsh(P)
    return products, vectors * values @ vectors.T, factors, others, np.trace(P)


def interpreted_calls(x, A, mask, places):
    q, r = np.linalg.qr(A)
    return np.sort(x), np.argsort(-x, kind="stable"), np.cumsum(places), np.median(x), q @ r


def branches(x, A, mask, places):
    total, y, count = 0.0, x * 1, 0
    for i in range(len(x)):
        if not mask[i] or x[i] > 1:
            continue
        if total < -2:
            break
        total += x[i] * math.erfc(x[i])
        count, y = count + 1, y / 2 + i
    if count > 2 and total < 0:
        return Pair(y[mask], 0), max(total, -1)
    low, high = (each[1:] for each in (x, y))
    return Pair(Pair(low, high).width if count % 2 else A[:, 0], total), min(count, 3.5)


def assert_same(found, expected):
    if is_dataclass(expected):
        found, expected = (tuple(vars(each).values()) for each in (found, expected))
    if isinstance(expected, tuple):
        assert type(found) is type(expected)
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif expected is None:
        assert found is None
    else:
        assert np.shape(found) == np.shape(expected)
        assert not np.ndim(expected) or found.dtype == expected.dtype
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-12)


@pytest.fixture(autouse=True)
def nothing_is_left_to_numpy():
    fusion.left_to_numpy.clear()


@pytest.mark.parametrize(
    "function",
    [
        *(arithmetic, missing, reductions, subscripts, changes),
        *(joins, algebra, interpreted_calls, branches),
    ],
)
def test_a_kernel_gives_what_numpy_gives(function):
    kernel, random = fused(function), np.random.default_rng(0)
    for size in (3, 4, 7, 8, 9, 17, 33, 150) * 3:
        x, A = random.normal(size=size), random.normal(size=(size, 3))
        given = x, A, random.random(size) < random.random(), random.integers(size, size=size)
        ours = copy.deepcopy(given)
        with np.errstate(all="ignore"):
            assert_same((kernel(*ours), ours), (function(*given), given))
    assert not fusion.left_to_numpy


@dataclass
class Average:
    gain: float
    limits: Pair | None
    values: np.ndarray
    days: int = 0

    def _clipped(self, x):
        return np.clip(x, *self.limits) if self.limits else x

    @fused
    def observe(self, x, used=True):
        if used:
            self.values = self.values + self.gain * (self._clipped(x) - self.values)
            self.days += 1
        return self.values.sum()


def test_records_are_read_at_each_call_and_their_fields_set():
    x = np.array([-3.0, 0.5, 2.0])
    for gain, limits in (0.5, None), (0.25, Pair(-1.0, 1.0)), (1, Pair(0, x + 1)), (0.1, None):
        ours, plain = (Average(gain, limits, first := np.ones(3)) for _ in range(2))
        for used in True, False, True:
            with fusion.uncompiled():
                expected = plain.observe(x, used=used)
            assert_same((ours.observe(x, used=used), ours), (expected, plain))
        assert (ours.days, first.tolist()) == (2, [1, 1, 1])
    assert not fusion.left_to_numpy


@fused
def weighted(x, places):
    if x[0] < 0:
        raise ValueError(f"{x[0]} is negative.")
    return x[places] * x + np.linalg.inv(np.diag(x)).sum()


def test_layouts_and_types_of_arrays_are_respected():
    x, places = np.arange(1.0, 9.0), np.arange(8)[::-1]
    for given in x, x[::-1], x.astype("f"), x.astype(int), np.repeat(x, 2)[::2]:
        for at in places, places.astype(np.int32), places.astype(np.uint8):
            np.testing.assert_allclose(weighted(given, at), weighted.__wrapped__(given, at), 1e-6)
    assert not fusion.left_to_numpy


def test_a_failed_check_gives_numpys_own_error_or_result():
    x = np.ones(3)
    with pytest.raises(IndexError, match="out of bounds"):
        weighted(x, np.array([0, 1, 3]))
    with pytest.raises(ValueError, match="could not be broadcast"):
        weighted(x, np.array([0, 1]))
    with pytest.raises(ValueError, match=r"-1\.0 is negative"):
        weighted(-x, np.arange(3))
    with pytest.raises(np.linalg.LinAlgError):
        weighted(0 * x, np.arange(3))
    assert weighted(x, np.array([0])).tolist() == [4, 4, 4]


@fused
def bump(x, place):
    x += 1
    return x[place]


def test_a_change_in_place_is_never_made_twice_or_lost():
    x = np.zeros(4)
    with pytest.raises(ValueError, match="cannot take"):
        bump(x, 9)
    assert bump(x[::2], 0) == 2
    assert x.tolist() == [2, 1, 2, 1]
    x.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        bump(x, 0)


@interpreted(lambda kept, x: (x, 0))
def noted(kept, x):
    kept["latest"] = x
    return x[::-1], len(kept)


def test_a_marked_function_is_left_to_python_and_may_keep_its_arguments():
    @fused
    def mirrored(kept, x):
        turned, count = noted(kept, 2 * x)
        return turned + count

    first, second, x = {}, {"other": None}, np.arange(3.0)
    assert mirrored(first, x).tolist() == [5, 3, 1]
    assert mirrored(second, -x).tolist() == [-2, 0, 2]
    assert first["latest"].tolist() == [0, 2, 4]
    assert not fusion.left_to_numpy


@fused
def doubled(x):
    return 2 * x + 1


def test_a_devices_arrays_run_the_same_source():
    assert doubled(Strict(np.ones(2))).hidden.tolist() == doubled(np.ones(2)).tolist() == [3, 3]


def labelled(x, _):
    return tuple({"sum": x.sum()}.values())


def appending(x, _):
    found = []
    if x[0] > 5:
        found.append(1)
    return len(found)


def drawing(x, _):
    return np.random.default_rng(0).random() * x


def changing_midway(x, _):
    y = x.copy()
    return 2 * y + bump(y, 0)


def by_two_ways(_, pair):
    pair.low.days = 7
    return pair.high.days


@pytest.mark.parametrize("function", [labelled, appending, drawing, changing_midway, by_two_ways])
def test_what_cannot_be_compiled_says_so_and_still_runs(function):
    given = np.ones(2), Pair(*[Average(0.5, None, np.ones(2))] * 2)
    with pytest.warns(NotCompiledWarning, match=f"{function.__name__} is not compiled"):
        assert_same(fused(function)(*copy.deepcopy(given)), function(*given))


def test_a_file_that_changed_under_the_process_is_not_compiled(tmp_path, monkeypatch):
    (file := tmp_path / "upgraded.py").write_text("def step(x):\n    return x + 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    step = fused(importlib.import_module("upgraded").step)
    file.write_text("def step(x):\n    return x - 1\n")
    with pytest.warns(NotCompiledWarning, match="Restart this process"):
        assert step(np.ones(1)).tolist() == [2]


def test_no_memory_or_reference_is_kept():
    kernel, x = fused(interpreted_calls), np.random.default_rng(0).normal(size=40_000)
    given = x[::2], x[:3000].reshape(-1, 3), x > 0, np.arange(5)
    kernel(*given)
    references = list(map(sys.getrefcount, given))
    tracemalloc.start()
    for _ in range(20):
        kernel(*given)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 20_000
    assert list(map(sys.getrefcount, given)) == references


def width_of(pair):
    return pair.width


def test_the_first_arguments_do_not_wait_for_the_garbage_collector():
    pair = Pair(np.zeros(3), np.ones(3))
    kernel, low = fused(width_of), weakref.ref(pair.low)
    gc.disable()
    try:
        kernel(pair)
        del pair
        assert low() is None
    finally:
        gc.enable()


def test_threads_may_compile_at_once():
    found, given = [], (np.ones(3), np.eye(3), np.ones(3, bool), np.arange(3))
    kernels = [fused(function) for function in (joins, reductions) * 2]
    threads = [threading.Thread(target=lambda k=k: found.append((k, k(*given)))) for k in kernels]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(found) == 4
    for kernel, result in found:
        assert_same(result, kernel.__wrapped__(*given))


def test_a_damaged_entry_of_the_cache_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    machine._keep("kernel", b"machine code")
    assert machine._cached("kernel") == b"machine code"
    (entry,) = tmp_path.rglob("kernel")
    entry.write_bytes(entry.read_bytes()[:-1])
    assert machine._cached("kernel") is None
