"""An array that is as strict as a GPU's: it never mixes with host arrays, and offers little."""

import operator

import numpy as np

ATTRIBUTES = "T", "dtype", "flags", "itemsize", "shape", "size"
METHODS = (
    "any",
    "argmax",
    "astype",
    "clip",
    "copy",
    "diagonal",
    "max",
    "reshape",
    "sum",
    "swapaxes",
    "view",
)
# NumPy hands these to CuPy's functions of the same names.
FUNCTIONS = (
    np.isnan,
    np.exp,
    np.log,
    np.maximum,
    np.minimum,
    np.sqrt,
    np.einsum,
    np.where,
    np.concatenate,
    np.linalg.eigh,
    np.linalg.inv,
    np.linalg.norm,
)
_BINARY = "add", "sub", "mul", "truediv", "pow", "matmul"
_OPERATORS = np.add, np.subtract, np.multiply, np.divide, np.power


class Strict:
    __slots__ = ("hidden",)

    def __init__(self, hidden):
        self.hidden = np.asarray(hidden)

    def __array__(self, *_, **__):
        raise TypeError("A device array was used on the host without a transfer.")

    def __array_function__(self, function, _, arguments, named):
        if function not in FUNCTIONS or named.keys() - {"axis"}:
            raise TypeError(f"numpy.{function.__name__} was given a device array.")
        found = function(*map(_argument, arguments), **named)
        return tuple(map(Strict, found)) if isinstance(found, tuple) else Strict(found)

    def __array_ufunc__(self, ufunc, method, *arguments, **named):
        if ufunc in _OPERATORS and method == "__call__" and not named:
            return Strict(ufunc(*map(_operand, arguments)))
        return self.__array_function__(
            ufunc if method == "__call__" else None, (), arguments, named
        )

    def __invert__(self):
        return Strict(~self.hidden)

    def __getattr__(self, name):
        if name in METHODS:
            return lambda *args, **kwargs: Strict(getattr(self.hidden, name)(*args, **kwargs))
        if name not in ATTRIBUTES:
            raise AttributeError(f"Check that CuPy's arrays have {name!r}, and then list it.")
        value = getattr(self.hidden, name)
        return Strict(value) if name == "T" else value

    def __getitem__(self, index):
        return Strict(self.hidden[_index(index)])

    def __setitem__(self, index, value):
        self.hidden[_index(index)] = _operand(value)

    def __len__(self):
        return len(self.hidden)

    def __float__(self):
        return float(self.hidden)

    def __abs__(self):
        return Strict(abs(self.hidden))

    def __lt__(self, other):
        return Strict(self.hidden < _operand(other))

    def __gt__(self, other):
        return Strict(self.hidden > _operand(other))

    def __neg__(self):
        return Strict(-self.hidden)

    def _refuse(self, *_):
        raise TypeError("This would wait for the device, or compare arrays by identity.")

    __bool__ = __iter__ = __eq__ = __ne__ = _refuse


def _operand(value):
    if isinstance(value, Strict):
        return value.hidden
    if isinstance(value, int | float | np.generic):
        return value
    raise TypeError(f"A device array was mixed with a {type(value).__name__}.")


def _argument(value):
    if isinstance(value, list):
        return list(map(_operand, value))
    return value if isinstance(value, str) else _operand(value)


def _index(index):
    parts = index if isinstance(index, tuple) else (index,)
    return tuple(p if p is None or p is ... or isinstance(p, slice) else _operand(p) for p in parts)


def _define(name):
    plain, in_place = getattr(operator, name), getattr(operator, f"i{name}")
    setattr(Strict, f"__{name}__", lambda a, b: Strict(plain(a.hidden, _operand(b))))
    setattr(Strict, f"__r{name}__", lambda a, b: Strict(plain(_operand(b), a.hidden)))
    setattr(Strict, f"__i{name}__", lambda a, b: Strict(in_place(a.hidden, _operand(b))))


for _name in _BINARY:
    _define(_name)
