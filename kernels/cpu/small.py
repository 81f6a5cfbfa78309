"""Operations on one series' scale matrix, of which the leading p × p part is in use.

A loop of about 27 steps is too short for the compiler's vector path, so rows are run on into
their unused entries, against a vector that is zero there.
"""

from sgdlm.kernels.cpu.compiler import inner, inner_exactly
from sgdlm.kernels.layout import Array

_VECTOR_STEP = 32


@inner
def _pad(vector: Array, p: int) -> int:
    padded = min(len(vector), max(p, _VECTOR_STEP))
    for i in range(p, padded):
        vector[i] = 0.0
    return padded


@inner
def multiply(R: Array, x: Array, p: int, out: Array) -> float:
    """out = Rx. Returns x′Rx."""
    padded, form = _pad(x, p), 0.0
    for i in range(p):
        total = 0.0
        for k in range(padded):
            total += R[i, k] * x[k]
        out[i] = total
        form += x[i] * total
    return form


# The two below round exactly, so that R stays symmetric to the last bit.


@inner_exactly
def downdate(R: Array, d: Array, p: int, z: float) -> None:
    """R ← (R − dd′) z."""
    padded = _pad(d, p)
    for i in range(p):
        lead = d[i]
        for k in range(padded):
            R[i, k] = (R[i, k] - lead * d[k]) * z


@inner_exactly
def rescale(R: Array, g: Array, p: int) -> None:
    """R ← diag(g) R diag(g)."""
    padded = _pad(g, p)
    for i in range(p):
        lead = g[i]
        for k in range(padded):
            R[i, k] *= lead * g[k]
