"""The CUDA source as one unit, and the parameters that its kernels declare."""

import re
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from sgdlm.kernels import layout

# Without fused multiply-adds, symmetric entries are rounded alike wherever the compiler unrolls.
OPTIONS = ("--fmad=false",)

THREADS = 128  # in a block that works on items, or on one square of a packed matrix
PANEL = 32  # columns that are eliminated in one launch

_FILES = "layout", "filtering", "coupling", "selection", "blocks", "sampling"
_TYPES = {
    "bool": np.bool_,
    "signed char": np.int8,
    "int": np.int32,
    "long long": np.int64,
    "float": np.float32,
    "double": np.float64,
}


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    is_array: bool
    is_const: bool


def source() -> str:
    constants = {name: value for name, value in vars(layout).items() if name.isupper()}
    constants |= {"WIDEST": 4 * layout.STREAMS_A_SERIES, "THREADS": THREADS, "PANEL": PANEL}
    parts = [f"#define {name} ({value!r})" for name, value in constants.items()]
    for name in _FILES:
        text = (files("sgdlm.kernels") / f"{name}.cu").read_text(encoding="utf-8")
        parts += [f'#line 1 "{name}.cu"', text]
    return "\n".join(parts)


def declarations(code: str) -> dict[str, list[Parameter]]:
    """CuPy passes any bytes to a kernel, so the launcher checks them against these."""
    code = code.replace("\\\n", "")
    for macro, listed in re.findall(r"#define (REGRESSIONS|LAYOUT) (.*)", code):
        code = code.replace(macro, listed)
    return {
        name: list(map(_parameter, listed.split(",")))
        for name, listed in re.findall(r"^KERNEL (\w+)\((.*?)\)", code, re.DOTALL | re.MULTILINE)
    }


def _parameter(text: str) -> Parameter:
    *kind, name = text.replace("*", " ").replace("const ", "").split()
    return Parameter(name, np.dtype(_TYPES[" ".join(kind)]), "*" in text, "const " in text)
