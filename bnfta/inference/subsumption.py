"""The minimal sets of a function that is not monotone (Rauzy). Where a node of its diagram tests x,

    minimal(node) = minimal(low) + x * (the sets of minimal(high) that hold no set of minimal(low))

The diagram library cannot remove supersets, so this keeps a small zero-suppressed diagram of its own, in lists.
"""

from __future__ import annotations

import sys
import threading

import numpy as np

from bnfta.inference.diagram import Plain
from bnfta.inference.families import EMPTY_SET, NO_SETS, check_size
from bnfta.inference.network import Array
from bnfta.inference.nodewise import BATCH, check, reachable

CALLS = 2  # that are nested for each level
ENTRY_BYTES = 256  # of the memory limit, for each remembered result
NODE_WEIGHT = 8  # a node here takes as much memory as so many in an array


def minimal_by_subsumption(plain: Plain, owners: Array, memory: int, stopped: threading.Event) -> Plain:
    """`owners` has the variable of each level. A variable in a later state holds itself in an earlier one."""
    owner = owners.tolist()
    level, high, low = [len(owner) - 1] * 2, [NO_SETS, EMPTY_SET], [NO_SETS, EMPTY_SET]
    nodes: dict[tuple[int, int, int], int] = {}
    known: dict[int, int] = {}

    def join(item: int, having: int, lacking: int, others: int) -> int:
        """The sets `lacking`, and those of `having` that, with the item, hold none of the `others`."""
        while owner[level[others]] == owner[item]:
            having, others = without(having, high[others]), low[others]
        if (having := without(having, others)) == NO_SETS:
            return lacking
        node = nodes.setdefault((item, having, lacking), len(level))
        if node == len(level):
            level.append(item)
            high.append(having)
            low.append(lacking)
        return node

    def without(sets: int, others: int) -> int:
        if sets == NO_SETS:
            return sets
        item = level[sets]
        while level[others] < item:
            others = low[others]
        if others == NO_SETS:
            return sets
        if others in (EMPTY_SET, sets):
            return NO_SETS
        if (result := known.get(key := sets << 32 | others)) is None:
            lacking = without(low[sets], others)
            result = known[key] = join(item, high[sets], lacking, others)
            if len(known) % BATCH == 0:
                watch()
        return result

    def watch() -> None:
        check(stopped)
        check_size(NODE_WEIGHT * len(level), memory)
        if len(known) * ENTRY_BYTES > memory:
            known.clear()

    # The limit belongs to the whole process, so it is only ever raised. This thread has a stack to match.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 100 + CALLS * len(owner)))
    minimal = [NO_SETS, EMPTY_SET]
    for start in range(2, len(plain.level), BATCH):
        watch()
        for item, true, false in zip(*[array[start : start + BATCH].tolist() for array in plain[:3]], strict=True):
            minimal.append(join(item, minimal[true], minimal[false], minimal[false]))
    result = reachable(Plain(np.array(level), np.array(high), np.array(low), [minimal[plain.roots[0]]]))
    for table in (nodes, known, level, high, low):
        table.clear()  # the functions above refer to one another, which would keep these until a full collection
    return result
