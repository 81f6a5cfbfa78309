"""Algebra with tall matrices of few columns. NumPy and CuPy run the same source."""

from typing import Any

from sgdlm.kernels.layout import Array


def overlap(left: Array, right: Array) -> Array:
    """U′V."""
    return left.T @ right


def add_low_rank(product: Array, root: Array, x: Array) -> None:
    """Add LL′x to the product."""
    product += root @ (root.T @ x)


def woodbury(library: Any, within: Array, solved: Array, overlap: Array, right: Array) -> None:
    """Turn B⁻¹x into (B + UV′)⁻¹x in place, where `solved` is B⁻¹U and `overlap` is V′B⁻¹U."""
    core = library.eye(len(overlap)) + overlap
    within -= solved @ library.linalg.solve(core, right.T @ within)


def track_sketch(library: Any, root: Array, vector: Array, keep: Array) -> tuple[Array, Array]:
    """The strongest directions of diag(keep)(LL′ + vv′)diag(keep), and their diagonal."""
    wider = library.concatenate([root, vector[:, None]], axis=1)
    wider *= keep[:, None]
    root = wider @ library.ascontiguousarray(library.linalg.eigh(wider.T @ wider)[1][:, :0:-1])
    return root, library.einsum("ij,ij->i", root, root)
