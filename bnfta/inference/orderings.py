"""Orders for the variables of a decision diagram."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from bnfta.inference.formula import Formula


def _children(formula: Formula) -> list[list[int]]:
    return [[] for _ in range(1 + formula.bits)] + [[literal >> 1 for literal in gate] for gate in formula.gates]


def _sizes(children: list[list[int]]) -> list[float]:
    sizes: list[float] = []
    for below in children:
        sizes.append(min(1e300, sum([sizes[child] for child in below])) or 1.0)
    return sizes


def _depth_first(formula: Formula, children: list[list[int]], key: Sequence[float]) -> list[int]:
    seen, bits = {0}, []
    stack = [literal >> 1 for literal in reversed(formula.outputs)]
    while stack:
        vertex = stack.pop()
        if vertex not in seen:
            seen.add(vertex)
            if children[vertex]:
                stack += sorted(children[vertex], key=key.__getitem__)[::-1]
            else:
                bits.append(vertex)
    return _variables(formula, bits)


def _variables(formula: Formula, bits: list[int]) -> list[int]:
    """All variables, in the order of their first bit among these vertices, with the followers moved into place."""
    owners = formula.owners
    order = list(dict.fromkeys([*[owners[bit - 1] for bit in bits], *range(len(formula.states))]))
    if not formula.followers:
        return order
    places = {variable: (place, 0) for place, variable in enumerate(order)}
    followers: dict[int, list[int]] = {}
    for gate, variable in formula.followers:
        followers.setdefault(gate, []).append(variable)
    first = 1 + formula.bits
    lowest: dict[int, tuple[int, int]] = {0: (-1, 0)}
    for vertex, gate_inputs in enumerate(formula.gates, first):
        below = [literal >> 1 for literal in gate_inputs]
        lowest[vertex] = max([places[owners[child - 1]] if 0 < child < first else lowest[child] for child in below])
        for variable in followers.get(vertex, ()):
            places[variable] = lowest[vertex][0], 1 + variable
    return sorted(order, key=places.__getitem__)


def largest_first(formula: Formula) -> list[int]:
    children = _children(formula)
    return _depth_first(formula, children, [-size for size in _sizes(children)])


def smallest_first(formula: Formula) -> list[int]:
    children = _children(formula)
    return _depth_first(formula, children, _sizes(children))


ORDERINGS: dict[str, Callable[[Formula], list[int]]] = {
    "largest first": largest_first,
    "smallest first": smallest_first,
}
