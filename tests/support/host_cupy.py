"""The part of CuPy that the back end calls, over strict arrays and the kernels built by g++."""

import ctypes
import shutil
import struct
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from sgdlm.kernels.cuda.source import declarations
from tests.support.strict_array import Strict

_SHIM = Path(__file__).parent.parent / "cuda" / "shim.hpp"
_WITH_BARRIERS = "update", "evolve", "coefficient_noise", "decouple", "eliminate_panel"


class OutOfMemoryError(MemoryError):
    __module__ = "cupy.cuda.memory"


class CUDARuntimeError(RuntimeError):
    __module__ = "cupy_backends.cuda.api.runtime"


def build(code, target, *flags):
    if not shutil.which("g++"):
        pytest.skip("g++ is not installed")
    cases = [
        f'if (!strcmp(name, "{name}")) return bound({name}, arguments);'
        for name in declarations(code)
    ]
    find = "static Body find(const char* name, void** arguments) {", *cases, "abort(); }"
    command = "g++", "-std=c++17", "-ffp-contract=off", "-include", _SHIM, "-xc++", "-", "-o"
    text = "\n".join([code, *find])
    subprocess.run([*command, target, "-pthread", *flags], input=text.encode(), check=True)
    return target


def _over(function):
    def call(*arrays):
        found = function(*(each.hidden for each in arrays))
        return tuple(map(Strict, found)) if isinstance(found, tuple) else Strict(found)

    return call


class HostCupy:
    ndarray = Strict

    def __init__(self, library):
        self._launch = ctypes.CDLL(str(library)).launch
        self.backwards, self.free_bytes, self.limit = False, 2**30, 0
        self.launches, self.largest, self.transfers, self.recording = [], 0, [], None
        # The launch at which to fail, and how. A runtime error waits for a synchronisation.
        self.fault_at, self.fault, self._pending = None, None, None
        self.linalg = SimpleNamespace(
            slogdet=_over(np.linalg.slogdet),
            eigh=_over(np.linalg.eigh),
            solve=_over(np.linalg.solve),
        )
        runtime = SimpleNamespace(
            deviceSynchronize=self._synchronise,
            memGetInfo=lambda: (self.free_bytes, 2**34),
        )
        self.build_version = 13_000
        driver = SimpleNamespace(get_build_version=lambda: self.build_version)
        self.cuda = SimpleNamespace(runtime=runtime, driver=driver)

    def asarray(self, a, *, blocking):
        assert isinstance(a, np.ndarray)
        self.transfers.append(a.nbytes)
        return Strict(a.copy())

    def asnumpy(self, a):
        self._synchronise()
        self.transfers.append(a.hidden.nbytes)
        return a.hidden.copy()

    def ascontiguousarray(self, a):
        return Strict(np.ascontiguousarray(a.hidden))

    def zeros(self, shape, dtype=float):
        array = np.zeros(shape, dtype)
        self.largest = max(self.largest, array.nbytes)
        return Strict(array)

    def empty(self, shape, dtype=float):
        """Filled with nonsense, so that an entry left unwritten shows."""
        array = self.zeros(shape, dtype)
        array.hidden[...] = np.nan if array.dtype.kind == "f" else np.iinfo(dtype).min
        return array

    def exp(self, x, out=None):
        return Strict(np.exp(x.hidden, out=None if out is None else out.hidden))

    def get_default_memory_pool(self):
        return SimpleNamespace(
            free_bytes=lambda: 0, used_bytes=lambda: 0, get_limit=lambda: self.limit
        )

    def arange(self, start):
        return Strict(np.arange(start))

    def ones(self, shape):
        return Strict(np.ones(shape))

    def eye(self, N):
        return Strict(np.eye(N))

    def concatenate(self, tup, axis=0):
        return Strict(np.concatenate([each.hidden for each in tup], axis))

    def einsum(self, subscripts, *operands):
        return Strict(np.einsum(subscripts, *(each.hidden for each in operands)))

    def RawModule(self, code, *, options):
        return SimpleNamespace(get_function=lambda name: lambda *call: self._run(name, *call))

    def recover(self):
        self._pending = None

    def _synchronise(self):
        if self._pending:
            raise self._pending

    def _run(self, name, grid, block, args):
        ((blocks,), (threads,)), barriers = (grid, block), name in _WITH_BARRIERS
        assert (type(blocks), type(threads)) == (int, int)
        assert blocks > 0
        assert all(isinstance(each, np.generic) or each.flags.c_contiguous for each in args)
        self.launches.append(name)
        if len(self.launches) == self.fault_at:
            if isinstance(self.fault, OutOfMemoryError):
                raise self.fault
            self._pending = self.fault
        if self.recording is not None:
            self.recording.append(_record(name, blocks, threads, barriers, args))
        values = [
            np.array(each.hidden.ctypes.data if isinstance(each, Strict) else each) for each in args
        ]
        pointers = (ctypes.c_void_p * len(args))(*(value.ctypes.data for value in values))
        self._launch(name.encode(), blocks, threads, pointers, barriers, self.backwards)


def _record(name, blocks, threads, barriers, args):
    """A launch, as the shim's `main` reads it."""
    parts = [struct.pack("N", len(name) + 1), name.encode() + b"\0"]
    parts.append(struct.pack("4N", blocks, threads, barriers, len(args)))
    for each in args:
        data = (each.hidden if isinstance(each, Strict) else each).tobytes()
        parts += [struct.pack("2N", isinstance(each, Strict), len(data)), data]
    return b"".join(parts)
