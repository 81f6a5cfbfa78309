"""Random programs, compiled and run by NumPy."""

import importlib
import math
import random

import numpy as np
import pytest

from sgdlm.kernels import fusion
from sgdlm.kernels.fusion import source

# What gives a number (s), a truth (t), a vector (v), a mask (m) and a square matrix (M).
LEAVES = {"s": "a b 2 0.5 k", "t": "a>b k<2", "v": "x y", "m": "mask x>0", "M": "A B"}
FORMS = {
    "s": "{s}+{s}; {s}*{s}; {v}.sum(); {v}.max(); {M}.mean(); {v}@{v}; {v}[k]; {M}[-1, k]; "
    "{m}.sum(); max({s}, {s}); {s} if {t} else {s}; {v}[{m}].sum(); {v}[k:].sum()",
    "t": "{m}.any(); not {t}; {t} and {t}; {t} or {t}; {s}<{s}+0.1",
    "v": "{v}+{v}; {v}-{s}; {v}*{m}; np.tanh({v}); np.where({m}, {v}, {s}); {v}[::-1]; {M}[k]; "
    "{M}[:, k]; {M}.diagonal(); {M}@{v}; {v}@{M}; {M}.sum(axis=0); {M}.min(axis=1); {v}[at]; "
    "np.append({v}[1:], {s}); {v} if {t} else {v}; np.sort({v}); {M}[at, at[::-1]]",
    "m": "{v}>{s}+0.1; ~{m}; {m}&{m}; {m}[at]; ({M}>0.1).any(axis=0)",
    "M": "{M}+{v}; {M}*{v}[:, None]; {M}.T; {M}@{M}/4; {M}[at]; {M}[:, ::-1]; np.outer({v}, {v}); "
    "np.clip({M}, -1, {s}); np.diag({v}); np.vstack([{M}[1:], {v}])",
}
STATEMENTS = [
    *("a = 1.0*{s}", "b += {s}", "x = {v}+0.0", "A = ({M}+0.0).copy()", "y[:] = {v}", "y += {v}"),
    *("B -= {M}", "B[k] = {v}", "y[{m}] = {s}", "y[at] += {v}", "B[:, 1:] = {M}[:, :-1]"),
    *("a, b = b, a", "y[k], b = {s}, y[k]", "mask = {m}.copy()"),
]


class Writer(dict):
    def __init__(self, chance, depth):
        self.chance, self.depth = chance, depth

    def __missing__(self, kind):
        if not self.depth or self.chance.random() < 0.3:
            return f"({self.chance.choice(LEAVES[kind].split())})"
        form = self.chance.choice(FORMS[kind].split("; "))
        return f"({form.format_map(Writer(self.chance, self.depth - 1))})"


def program(seed):
    chance, lines = (
        random.Random(seed),
        ["import numpy as np", "def f(a, b, k, x, y, mask, at, A, B):"],
    )
    for _ in range(5):
        opening = chance.choice(["", "", "if {t}:", "for i in range(k):"])
        block = [opening, *(" " + each for each in chance.sample(STATEMENTS, 2))]
        lines += [" " + each for each in (block if opening else chance.sample(STATEMENTS, 1))]
    lines.append(" return a, b, x, mask, A, {v}, {M}")
    return "\n".join(lines).format_map(Writer(chance, 2)) + "\n"


def arguments(seed, size):
    draw = np.random.default_rng([seed, size])
    (a, b), k = draw.normal(size=2).tolist(), int(draw.integers(3))
    x, y, mask = draw.normal(size=size), draw.normal(size=size), draw.random(size) < 0.5
    return a, b, k, x, y, mask, draw.integers(-size, size, size), *draw.normal(size=(2, size, size))


@pytest.mark.parametrize("seed", range(25))
def test_a_random_program_gives_what_numpy_gives(seed, tmp_path, monkeypatch):
    (tmp_path / f"program_{seed}.py").write_text(text := program(seed))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(source, "LOADED", math.inf)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    kernel = fusion.fused(plain := importlib.import_module(f"program_{seed}").f)
    fusion.left_to_numpy.clear()
    for size in 3, 4, 9, 18:
        ours, theirs = arguments(seed, size), arguments(seed, size)
        for found, expected in zip(
            (*kernel(*ours), *ours), (*plain(*theirs), *theirs), strict=True
        ):
            near = 1e-9 * (1 + np.abs(expected).max())
            np.testing.assert_allclose(found, expected, rtol=0, atol=near, err_msg=text)
    assert not fusion.left_to_numpy
