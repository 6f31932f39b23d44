"""Junction trees: dense tables, multiplied two at a time.

An elimination order defines a tree of cliques. We never store a clique: each step multiplies two tables
and sums out what no other table needs, which is a batch of matrix products. The pass towards the root
gives the message; the pass back is its derivative, two more matrix products for each step.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnfta.inference.arithmetic import Arithmetic
from bnfta.inference.elimination import elimination_order
from bnfta.inference.network import Array

Tape = list[tuple[Array, Array]]
ATTEMPTS = 8  # elimination orders
SLACK = 2**8  # the most by which further attempts are expected to shrink the largest table
SEARCH_COST = 3e5  # one more ordering takes about as long, for each factor, as this many operations of a sweep


class Factor(NamedTuple):
    """A table over `scope`. Its source is a stretch of the tree's inputs, a node's number, or fixed values."""

    scope: tuple[int, ...]
    source: slice | int | Array


class Operand(NamedTuple):
    """How to view an earlier table as a stack of matrices."""

    table: int
    shape: tuple[int, ...]
    axes: tuple[int, ...]
    matrices: tuple[int, int, int]

    def view(self, table: Array) -> Array:
        batch = table.shape[-1]
        return table.reshape(*self.shape, batch).transpose(self.axes).reshape(*self.matrices, batch)

    def unview(self, matrices: Array) -> Array:
        """The inverse of `view`."""
        moved = matrices.reshape(*[self.shape[axis] for axis in self.axes[:-1]], matrices.shape[-1])
        return moved.transpose(sorted(range(len(self.axes)), key=self.axes.__getitem__))

    def entry(self, index: tuple[int, int, int]) -> int:
        """The flat place in the table of an entry of its view."""
        if not self.shape:
            return 0
        moved = np.unravel_index(np.ravel_multi_index(index, self.matrices), [self.shape[a] for a in self.axes[:-1]])
        return int(np.ravel_multi_index([moved[self.axes.index(a)] for a in range(len(self.shape))], self.shape))


@dataclass(frozen=True)
class JunctionTree:
    """Tables are numbered: the sources, then the result of each step. `varies` marks those that depend on inputs."""

    sources: list[slice | int | Array]
    steps: list[tuple[Operand, Operand]]
    varies: list[bool]
    inputs: int
    outputs: int
    entries: int
    largest: int
    cost: float

    def forward(self, arithmetic: Arithmetic, inputs: Array, table: Callable[[int], Array], tape: Tape | None) -> Array:
        """The message, shaped (states, batch). What the way back needs is added to `tape`."""
        tables = {}
        for number, source in enumerate(self.sources):
            if isinstance(source, slice):
                tables[number] = inputs[source]
            else:
                tables[number] = table(source) if isinstance(source, int) else arithmetic.lift(source[..., None])
        for number, (left, right) in enumerate(self.steps, len(self.sources)):
            pair = left.view(tables.pop(left.table)), right.view(tables.pop(right.table))
            tables[number] = arithmetic.contract(*pair)
            if tape is not None:
                tape.append(pair)
        return tables.popitem()[1].reshape(self.outputs, -1)

    def backward(self, arithmetic: Arithmetic, above: Array, tape: Tape) -> Array:
        """The derivatives by the inputs, given those by the message."""
        slopes = {len(self.varies) - 1: above}
        for number in reversed(range(len(self.steps))):
            if not self.varies[len(self.sources) + number]:
                continue
            (left, right), (a, b) = self.steps[number], tape[number]
            slope = slopes.pop(len(self.sources) + number).reshape(*left.matrices[:2], right.matrices[2], -1)
            if self.varies[left.table]:
                slopes[left.table] = left.unview(arithmetic.contract(slope, b.swapaxes(1, 2)))
            if self.varies[right.table]:
                slopes[right.table] = right.unview(arithmetic.contract(a.swapaxes(1, 2), slope))
        result = np.empty((self.inputs, above.shape[1]), arithmetic.dtype)
        for number, source in enumerate(self.sources):
            if isinstance(source, slice):
                result[source] = slopes[number].reshape(-1, above.shape[1])
        return result

    def trace(self, state: int, tape: Tape) -> list[int]:
        """After a sweep of one case in `Maxima`: the inputs in the largest term of one state of the message."""
        entries = {len(self.varies) - 1: state}
        for number in reversed(range(len(self.steps))):
            (left, right), (a, b) = self.steps[number], tape[number]
            rest, n = divmod(entries[len(self.sources) + number], right.matrices[2])
            group, m = divmod(rest, left.matrices[1])
            k = int(np.argmax(a[group, m, :, 0] + b[group, :, n, 0]))
            entries[left.table], entries[right.table] = left.entry((group, m, k)), right.entry((group, k, n))
        return [s.start + entries[number] for number, s in enumerate(self.sources) if isinstance(s, slice)]


def junction_tree(
    factors: Sequence[Factor], states: Mapping[int, int], output: int | None, *, most: float, glance: bool = False
) -> JunctionTree | None:
    """The cheapest tree found that sums out all but `output` and stores at most `most` numbers, or None.

    With `glance`, give up at once if the quickest rule is far off, or the first good one finds no order.
    """
    factors = [Factor(tuple([v for v in scope if states[v] > 1]), source) for scope, source in factors]
    uses: dict[int, int] = {}
    for factor in factors:
        for variable in factor.scope:
            uses[variable] = uses.get(variable, 0) + 1
    # A variable is summed out where its last two tables meet, so each needs two.
    factors += [Factor((v,), np.ones(states[v])) for v, count in uses.items() if count == 1 and v != output]
    scopes = [factor.scope for factor in factors]

    def is_far_off(attempt: int) -> bool:
        return elimination_order(scopes, states, keep=output, largest=SLACK * most, attempt=attempt) is None

    if glance and is_far_off(1):
        return None
    best = None
    for attempt in range(ATTEMPTS):
        order = elimination_order(scopes, states, keep=output, largest=most, attempt=attempt)
        if order is None and best is None and (glance or (attempt == 1 and is_far_off(0))):
            break
        if order is not None:
            tree = _contract(factors, states, output, order)
            if tree.entries <= most and (best is None or tree.cost < best.cost):
                best = tree
        if best is not None and best.cost < SEARCH_COST * len(factors) * (attempt + 1):
            break
    return best


def _contract(factors: list[Factor], states: Mapping[int, int], output: int | None, order: list[int]) -> JunctionTree:
    scopes = {number: factor.scope for number, factor in enumerate(factors)}
    varies = [isinstance(factor.source, slice) for factor in factors]
    holders: dict[int, set[int]] = {}
    for number, scope in scopes.items():
        for variable in scope:
            holders.setdefault(variable, set()).add(number)
    steps: list[tuple[Operand, Operand]] = []

    def size(scope: Sequence[int]) -> int:
        return math.prod([states[variable] for variable in scope])

    def operand(table: int, *groups: list[int]) -> Operand:
        scope = scopes.pop(table)
        for variable in scope:
            holders[variable].discard(table)
        axes = (*[scope.index(variable) for group in groups for variable in group], len(scope))
        g, m, k = map(size, groups)
        return Operand(table, tuple([states[variable] for variable in scope]), axes, (g, m, k))

    def join(left: int, right: int) -> int:
        a, b = scopes[left], scopes[right]
        summed = [v for v in b if v in a and len(holders[v]) == 2 and v != output]
        shared = [v for v in b if v in a and v not in summed]
        rows, columns = [v for v in a if v not in b], [v for v in b if v not in a]
        steps.append((operand(left, shared, rows, summed), operand(right, shared, summed, columns)))
        number = len(varies)
        varies.append(varies[left] or varies[right])
        scopes[number] = (*shared, *rows, *columns)
        for variable in scopes[number]:
            holders[variable].add(number)
        return number

    for variable in order:
        bucket = sorted([(size(scopes[table]), table) for table in holders[variable]])
        while len(bucket) > 1:
            first = bucket[0][1]
            nearby = range(1, min(len(bucket), 8))
            partner = min(nearby, key=lambda i: size(list({*scopes[first], *scopes[bucket[i][1]]})))
            joined = join(first, bucket.pop(partner)[1])
            bucket[0] = size(scopes[joined]), joined
            if len(bucket) < 64:
                bucket.sort()
    last, *others = scopes
    for table in others:
        last = join(last, table)
    sizes = [math.prod(side.matrices) for step in steps for side in step]
    products = sum([math.prod(left.matrices) * right.matrices[2] for left, right in steps])
    sources = [factor.source for factor in factors]
    inputs = max([source.stop for source in sources if isinstance(source, slice)], default=0)
    outputs = 1 if output is None else states[output]
    # Moving an entry costs more than a multiplication inside BLAS.
    cost = sum(sizes) + products // 16
    return JunctionTree(sources, steps, varies, inputs, outputs, sum(sizes), max(sizes, default=outputs), cost)
