"""Shrinking the inverse of a sparse I − Γ by the series that form no cycle among themselves.

Those, T, follow from the rest, D, by substitution. That leaves a dense system in D alone, the Schur
complement, whose cost falls with the cube of its size.
"""

from typing import NamedTuple

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled, compiled_exactly
from sgdlm.kernels.layout import Array

_MOST_PARENTS = 64
# Below this share of the series, substituting costs as much as it saves.
_LEAST_ACYCLIC = 0.17


class Split(NamedTuple):
    sizes: Array  # each row's entries off the diagonal
    columns: Array
    order: Array  # T with parents first, and then D
    acyclic: int  # the size of T


@compiled
def _entries(system: Array) -> tuple[Array, Array]:
    """A row that is too full, or whose diagonal is not 1, gets the count −1."""
    m = len(system)
    count, columns = np.empty(m, np.int32), np.empty((m, _MOST_PARENTS), np.int32)
    found = np.empty(m + 1, np.int32)
    for j in range(m):
        n = np.uint64(0)
        for k in range(m):
            found[n] = k
            n += np.uint64((system[j, k] != 0) & (k != j))
        count[j] = np.int64(n) if n <= _MOST_PARENTS and system[j, j] == 1 else -1
        for i in range(count[j]):
            columns[j, i] = found[i]
    return count, columns


def break_cycles(parents: Array, count: Array) -> tuple[Array, int]:
    """Order the series: a large acyclic set, parents first, and then the rest. Gives its size."""
    m = len(count)
    counts, rank = np.zeros((4, m), np.int32), np.empty(m, np.int64)
    acyclic = _rank(parents, count, counts, np.empty((m, m), np.uint16), rank)
    return np.argsort(rank), acyclic


@compiled  # Numba takes seconds to compile a sort, and the making of each kind of array.
def _rank(parents: Array, count: Array, counts: Array, children: Array, rank: Array) -> int:
    m, acyclic = len(count), 0
    above, below, child_count, left = counts[0], counts[1], counts[2], counts[3]
    for j in range(m):
        for i in range(count[j]):
            parent = np.uint32(parents[j, i])
            children[parent, np.uint32(below[parent])] = j
            below[parent] += 1
    for j in range(m):
        above[j], child_count[j], left[j] = count[j], below[j], 1
    for step in range(m):
        # A series with no parents or no children left is in no cycle. Else set the busiest aside.
        # The position rides in the key's low 16 bits, so that the search vectorises.
        best = 0
        for j in range(m):
            paths = above[j] * below[j]
            best = max(best, (((paths if paths else 1 << 40) << 16) + 0xFFFF - j) * left[j])
        chosen = 0xFFFF - (best & 0xFFFF)
        most = above[chosen] * below[chosen]
        rank[chosen] = 2 * m + step if most else -step + 2 * m - 1 if above[chosen] else step
        acyclic += most == 0
        left[chosen] = 0
        for i in range(child_count[chosen]):
            above[children[chosen, i]] -= 1
        for i in range(count[chosen]):
            below[np.uint32(parents[chosen, i])] -= 1
    return acyclic


def split(system: Array) -> Split | None:
    """None if substitution would not pay."""
    sizes, columns = _entries(system)
    if sizes.min() < 0:
        return None
    order, acyclic = break_cycles(columns, sizes)
    parts = Split(sizes, columns, order.astype(np.uint32), min(acyclic, len(system) - 1))
    return parts if acyclic >= _LEAST_ACYCLIC * len(system) else None


@compiled
def substitute(system: Array, parts: Split) -> tuple[Array, Array]:
    """How the shocks of T reach each series of D, and the Schur complement."""
    m, acyclic = len(system), parts.acyclic
    place, row = np.empty(m, np.uint32), np.empty(m)
    # Each series of T, in terms of the shocks of T and then the values of D.
    solved = np.empty((acyclic, m))
    reach, schur = np.empty((m - acyclic, acyclic)), np.empty((m - acyclic, m - acyclic))
    for i in range(m):
        place[parts.order[i]] = i
    for i in range(m):
        j = parts.order[i]
        row[:] = 0.0
        for slot in range(parts.sizes[j]):
            k = parts.columns[j, slot]
            weight, source = -system[j, k], place[k]
            if source >= acyclic:
                row[source] += weight
            else:
                for h in range(m):
                    row[h] += weight * solved[source, h]
        if i < acyclic:
            row[i] += 1.0
            for h in range(m):
                solved[i, h] = row[h]
        else:
            row[i] -= 1.0
            for h in range(acyclic):
                reach[i - acyclic, h] = row[h]
            for h in range(m - acyclic):
                schur[i - acyclic, h] = -row[np.uint64(acyclic + h)]
    return reach, schur


@compiled_exactly  # vector scatters are slower here than plain stores
def complete(system: Array, parts: Split, by_acyclic: Array, by_rest: Array) -> Array:
    """The whole inverse, from D's responses to the shocks of T and to its own."""
    m, acyclic, order = len(system), parts.acyclic, parts.order
    inverse, row = np.empty((m, m)), np.empty(m)
    for i in range(m - acyclic):
        j = order[acyclic + i]
        for h in range(acyclic):
            inverse[j, order[h]] = by_acyclic[i, h]
        for h in range(m - acyclic):
            inverse[j, order[np.uint64(acyclic + h)]] = by_rest[i, h]
    for i in range(acyclic):
        j = order[i]
        row[:] = 0.0
        row[j] = 1.0
        for slot in range(parts.sizes[j]):
            k = np.uint32(parts.columns[j, slot])
            weight = system[j, k]
            for h in range(m):
                row[h] -= weight * inverse[k, h]
        for h in range(m):
            inverse[j, h] = row[h]
    return inverse
