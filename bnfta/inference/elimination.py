"""Greedy orders in which to sum out variables.

Summing out a variable joins its neighbours into one table. The size of those tables decides the cost, and
finding the best order is NP-hard, so we take at each step the variable that looks cheapest.
"""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Iterable, Mapping, Sequence

from bnfta.inference.deadline import check_time


def elimination_order(
    scopes: Iterable[Sequence[int]],
    states: Mapping[int, int],
    *,
    keep: int | None = None,
    largest: float = math.inf,
    attempt: int = 0,
) -> list[int] | None:
    """Every variable but `keep`, or None as soon as a table must have more than `largest` entries.

    Attempt 0 adds the fewest edges (min-fill), attempt 1 makes the smallest table, and later attempts are
    min-fill with seeded noise.
    """
    around: dict[int, set[int]] = {}
    for scope in scopes:
        for variable in scope:
            around.setdefault(variable, set()).update(scope)
    for variable, others in around.items():
        others.discard(variable)
    bits = {variable: math.log2(states[variable]) for variable in around}
    most = math.log2(largest) + 1e-9
    noise = random.Random(attempt).random if attempt > 1 else None

    def score(variable: int) -> tuple[float, float, int]:
        others = around[variable]
        size = sum([bits[other] for other in others]) if len(others) < 200 else float(len(others))
        if size > most:
            return math.inf, size, variable
        if attempt == 1 or len(others) >= 200:
            return size * size, size, variable
        fill = sum([bits[other] * (len(others) - 1 - len(others & around[other])) for other in others])
        return (fill * (1 + 0.5 * noise()), noise(), variable) if noise else (fill, size, variable)

    scores = {variable: score(variable) for variable in around if variable != keep}
    heap = sorted(scores.values())
    order = []
    while scores:
        entry = heapq.heappop(heap)
        variable = entry[2]
        if scores.get(variable) is not entry:
            continue
        if entry[0] == math.inf:
            return None
        check_time()
        del scores[variable]
        order.append(variable)
        others = around.pop(variable)
        changed = set(others)
        for other in others:
            near = around[other]
            near.discard(variable)
            for new in others - near:
                if new != other:
                    near.add(new)
                    if attempt != 1 and new > other:
                        changed |= near & around[new]
        for other in changed:
            if other in scores:
                scores[other] = score(other)
                heapq.heappush(heap, scores[other])
    return order
