"""From assembly language to a function that Python can call, by LLVM, with a cache on disk.

An entry of the cache is named by the very text that it was compiled from, so none can be stale.
"""

import ctypes
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import binding

from sgdlm.kernels.fusion.assembly import UnsupportedError, code

OTHER, FAILED, FAILED_AFTER_WRITING = 1, 2, 3
"""What a kernel returns in place of its list of results."""
_STACK = 2**16  # bytes of its workspace that a kernel starts with
_HEAD = object.__basicsize__
# In PyObject, and in PyArrayObject and PyArray_Descr of NumPy 2.
_LAYOUT = {
    "TYPE": _HEAD - 8,
    "DATA": _HEAD,
    "AXES": _HEAD + 8,
    "DTYPE": _HEAD + 40,
    "FLAGS": _HEAD + 48,
    "KIND": _HEAD + 8,
    "ORDER": _HEAD + 10,
    "ITEMSIZE": _HEAD + 24,
    "SWAPPED": ord(">" if sys.byteorder == "little" else "<"),
    "CHUNK": _STACK // 2,
    "RESERVE": 2**25,
}
_NUMPY_API = {"PyArray_NewCopy": 85, "PyArray_New": 93}
_FASTCALL = 0x80
# Windows grows a stack only page by page, and its own routine for that is not linked here.
_ATTRIBUTES = "nounwind" + ' "probe-stack"="inline-asm"' * (sys.platform == "win32")

_KERNEL = f"""
define ptr @KERNEL(ptr %self, ptr %arguments, i64 %count) {_ATTRIBUTES} {{{{
%workspace = alloca [4 x ptr]
%memory = alloca [{_STACK} x i8], align 64
%changed = alloca i1
{{slots}}
%end = getelementptr i8, ptr %memory, i64 {_STACK}
%limit = getelementptr i8, ptr %workspace, i64 8
store [4 x ptr] zeroinitializer, ptr %workspace
store ptr %memory, ptr %workspace
store ptr %end, ptr %limit
store i1 false, ptr %changed
{{lines}}
br label %done
done:
br label %finish
other:
br label %finish
error:
br label %finish
doubt:
%written = load i1, ptr %changed
%failure = select i1 %written, i64 {FAILED_AFTER_WRITING}, i64 {FAILED}
br label %finish
finish:
%status = phi i64 [0, %done], [{OTHER}, %other], [-1, %error], [%failure, %doubt]
%result = call ptr @sgdlm.finish(ptr %workspace, i64 %status)
ret ptr %result
}}}}
declare ptr @sgdlm.finish(ptr, i64)
{{declarations}}
"""
_HINTS = """
!0 = distinct !{!0, !2, !3}
!1 = distinct !{!1, !4}
!2 = !{!"llvm.loop.vectorize.width", i32 1}
!3 = !{!"llvm.loop.interleave.count", i32 1}
!4 = !{!"llvm.loop.vectorize.predicate.enable", i1 true}
"""


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


def _python(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


def _check_layout() -> None:
    """On an array of our own, so that another NumPy or Python is refused and never misread."""
    probe, word = np.zeros((2, 3), np.int16), ctypes.c_ssize_t

    def field(owner: Any, name: str, kind: Any) -> Any:
        return kind.from_address(id(owner) + _LAYOUT[name]).value

    found = (
        *(field(probe, name, word) for name in ("TYPE", "DATA", "DTYPE")),
        *(field(probe, name, ctypes.c_int) for name in ("AXES", "FLAGS")),
        *(field(probe.dtype, name, ctypes.c_char) for name in ("KIND", "ORDER")),
        field(probe.dtype, "ITEMSIZE", word),
    )
    wanted = id(np.ndarray), probe.ctypes.data, id(probe.dtype), 2, probe.flags.num, b"i", b"=", 2
    if found != wanted:
        raise UnsupportedError("This NumPy or Python lays its arrays out in an unknown way.")


def _name_symbols(runtime: str) -> None:
    capsule = np._core._multiarray_umath._ARRAY_API  # type: ignore[attr-defined]
    opened = _python("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    table = ctypes.cast(opened(capsule, None), ctypes.POINTER(ctypes.c_void_p))
    for name, place in _NUMPY_API.items():
        binding.add_symbol(f"sgdlm.{name}", table[place])
    for name in re.findall(r"@sgdlm\.type\.(\w+) =", runtime):
        kind = {"float": float, "int": int, "bool": bool}.get(name) or getattr(np, name)
        binding.add_symbol(f"sgdlm.type.{name}", id(kind))
    for name in [
        "Py_IncRef",
        "PyEval_RestoreThread",
        "PyEval_SaveThread",
        "PyTuple_GetItem",
        "PyTuple_Size",
        *re.findall(r"declare \w+ @(Py\w+)", runtime),
    ]:
        binding.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)


class _Machine:
    def __init__(self) -> None:
        _check_layout()
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        # Numba's settings, which serve both compilers.
        processor, features = map(os.environ.get, ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"))
        features = "" if processor == "generic" and features is None else features
        if processor is None:
            processor = binding.get_host_cpu_name()
        if features is None:
            features = binding.get_host_cpu_features().flatten()
        self.features = str(features)
        self._triple = binding.get_process_triple()
        self._identity = f"{binding.llvm_version_info} {self._triple} {processor} {features}"
        self._identity += hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
        target = binding.Target.from_triple(self._triple)
        relocation = "static" if target.name.startswith("x86") else "default"
        self._target = target.create_target_machine(
            processor, features, opt=1, reloc=relocation, codemodel="jitdefault", jit=True
        )
        self._engine = binding.create_mcjit_compiler(self._parsed(""), self._target)
        self._functions: dict[str, Any] = {}
        runtime = (files(__package__) / "runtime.ll").read_text(encoding="utf-8")
        _name_symbols(runtime)
        self._reserve = np.empty(_LAYOUT["RESERVE"] + 64, np.uint8)
        binding.add_symbol("sgdlm.reserve", (self._reserve.ctypes.data + 63) // 64 * 64)
        runtime = re.sub(r"\b[A-Z]{4,}\b", lambda word: str(_LAYOUT[word[0]]), runtime)
        self._load(runtime, self._name(runtime))

    def _name(self, text: str) -> str:
        return "fused_" + hashlib.sha256((self._identity + text).encode()).hexdigest()[:32]

    def _parsed(self, text: str) -> Any:
        module = binding.parse_assembly(text)
        module.triple, module.data_layout = self._triple, str(self._target.target_data)
        return module

    def _compiled(self, text: str) -> bytes:
        module = self._parsed(text)
        module.verify()
        options = binding.create_pipeline_tuning_options(speed_level=1)
        options.loop_vectorization, options.loop_unrolling = True, False
        options.loop_interleaving = False
        builder = binding.create_pass_builder(self._target, options)
        builder.getModulePassManager().run(module, builder)
        return bytes(self._target.emit_object(module))

    def _load(self, text: str, name: str) -> None:
        if (machine_code := _cached(name)) is None:
            _keep(name, machine_code := self._compiled(text))
        self._engine.add_object_file(binding.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()

    def routine(self, text: str) -> str:
        if (name := self._name(text)) not in self._functions:
            self._load(text.replace("@KERNEL", f"@{name}"), name)
            self._functions[name] = None
        return name

    def function(self, text: str) -> Any:
        if (name := self._name(text)) not in self._functions:
            self._load(text.replace("@KERNEL", f"@{name}"), name)
            address = self._engine.get_function_address(name)
            definition = _MethodDefinition(b"kernel", address, _FASTCALL, None)
            make = _python("PyCFunction_NewEx", ctypes.py_object, *[ctypes.c_void_p] * 3)
            # Python does not copy the definition, and may use it until the process ends.
            _python("Py_IncRef", None, ctypes.py_object)((self, definition))
            self._functions[name] = make(ctypes.addressof(definition), None, None)
        return self._functions[name]


_machine = cache(_Machine)


def _folders() -> list[Path]:
    """As for Numba's kernels: where the user says, or else beside the package if that may be."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "fused"]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [Path(__file__).parent / "__pycache__", Path(user) / "sgdlm"]


def _cached(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                return data[32:]
    return None


def _keep(name: str, machine_code: bytes) -> None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            handle, draft = tempfile.mkstemp(dir=folder)
            with os.fdopen(handle, "wb") as file:
                file.write(hashlib.sha256(machine_code).digest() + machine_code)
            Path(draft).chmod(0o644)
            Path(draft).replace(folder / name)
            return


def features() -> list[str]:
    """Of the processor that is compiled for, as LLVM names them."""
    return _machine().features.split(",")


def routine(parameters: str) -> str:
    """Load what has been written as a function for kernels to call. Returns its name."""
    head = f"define void @KERNEL({parameters}) {_ATTRIBUTES} {{"
    lines = head, *code.slots, *code.lines, "ret void", "}", *code.declarations, _HINTS
    return _machine().routine("\n".join(lines))


def finished(writes: list[bool]) -> Callable[..., Any]:
    """The kernel that has been written. `writes` says which of its arrays it changes in place."""
    lines = "\n".join([*code.entry, *code.lines])
    lines = re.sub(r"WRITES(\d+)\.", lambda found: str(int(writes[int(found[1])])), lines)
    parts = {"slots": "\n".join(code.slots), "declarations": "\n".join(code.declarations)}
    function: Callable[..., Any] = _machine().function(
        _KERNEL.format(lines=lines, **parts) + _HINTS
    )
    return function
