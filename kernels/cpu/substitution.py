"""Finding series that form no cycle among themselves, and so can be substituted out."""

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled
from sgdlm.kernels.layout import Array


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
