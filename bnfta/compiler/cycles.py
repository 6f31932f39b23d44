"""The cycles among equations, and the few terms at which all of them can be cut."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable

from bnfta.compiler.terms import Terms
from bnfta.tree.graph import inputs_first

Knot = frozenset[str]  # keys that are all on cycles with each other
CANDIDATES = 8  # for each cut


def knots(equations: Terms, keys: Collection[str]) -> list[Knot]:
    """The knots among some of the keys."""

    def operands(key: str) -> list[str]:
        return [operand for operand in equations[key].operands if operand in keys]

    users: dict[str, list[str]] = {key: [] for key in keys}
    for key in keys:
        for operand in operands(key):
            users[operand].append(key)
    found, seen = [], set[str]()
    for key in reversed(inputs_first(keys, operands)):  # Kosaraju's second pass
        if key not in seen:
            knot = inputs_first([key], lambda each: [user for user in users[each] if user not in seen])
            seen.update(knot)
            found.append(frozenset(knot))
    return [knot for knot in found if len(knot) > 1]


def cuts(equations: Terms, tangled: Iterable[Knot]) -> frozenset[str]:
    """Keys that every cycle of the knots passes. Each is the one that leaves the smallest knots."""
    found, pending = set(), list(tangled)
    while pending:
        knot = pending.pop()
        users = Counter(operand for key in knot for operand in equations[key].operands)
        # A term with one user is on no cycle without that user.
        busiest = sorted(
            (key for key in equations if key in knot),
            key=lambda key: (users[key] == 1, -users[key] * len(knot.intersection(equations[key].operands))),
        )
        left = {key: knots(equations, knot - {key}) for key in busiest[:CANDIDATES]}
        best = min(left, key=lambda key: sum(len(each) ** 2 for each in left[key]))
        found.add(best)
        pending += left[best]
    return frozenset(found)
