"""The minimal sets of roots that make a node true by leaving their first state: its minimal cut sets.

An *item* is a root in a given state or a later one. All roots outside a set are *at rest*, in their first state, so
a negated input is never listed. Each module is solved alone from its decision diagram (Rauzy). Where a node tests x,

    minimal(node) = minimal(low) + x * (minimal(high) - minimal(low))

with a plain difference of families, provided that the function is monotone. Any other function is first replaced by
its *hull*, the least monotone function above it, which has the same minimal sets. At last each module's sets take
its place in the sets of its parent.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from oxidd.bdd import BDDManager
from oxidd.zbdd import ZBDDManager

from bnfta.inference.diagram import Diagram, Plain
from bnfta.inference.families import EMPTY_SET, NO_SETS, Family, Growing, check_size
from bnfta.inference.formula import Formula
from bnfta.inference.modules import Chance, Module
from bnfta.inference.network import Array
from bnfta.inference.nodewise import new_manager, read_back, run_within, upwards


class Item(NamedTuple):
    """A root, or the index of a module, in `state` or a later one."""

    source: str | int
    state: int


class Minimal(NamedTuple):
    """A family whose numbers are places in `items`."""

    family: Family
    items: list[Item]


class Role(NamedTuple):
    """A variable's value at rest, and whether nothing can change it."""

    rest: bool
    fixed: bool


class _Solved(NamedTuple):
    family: Family
    bits: list[tuple[int, int]]  # the variable and the state that each number of the family stands for
    role: Role


def minimal_sets(
    modules: Sequence[Module], constants: Mapping[str, bool], diagram_of: Callable[[Formula], Diagram], memory: int
) -> list[Minimal]:
    """For each module, the minimal sets that change it from its value at rest; for the last, that make it true.

    The roots in `constants` have two states and stay in the one given. No input may be a `Chance`.
    """
    result: list[Minimal] = []
    roles: dict[str | int, Role] = {name: Role(value, True) for name, value in constants.items()}
    known: dict[tuple[Formula, tuple[Role, ...], bool], _Solved] = {}
    for index, module in enumerate(modules):
        sources = [source for source in module.inputs if not isinstance(source, Chance)]
        assert len(sources) == len(module.inputs)
        key = module.formula, tuple([roles.get(s, Role(False, False)) for s in sources]), index == len(modules) - 1
        if key not in known:
            known[key] = _solve(diagram_of(module.formula), *key, memory)
        family, bits, roles[index] = known[key]
        result.append(Minimal(family, [Item(sources[variable], state) for variable, state in bits]))
    return result


def _solve(diagram: Diagram, formula: Formula, roles: Sequence[Role], is_last: bool, memory: int) -> _Solved:
    bits = bits_of(diagram, formula)
    owners = np.array([*[variable for variable, _ in bits], -1])
    plain = seen_from_rest(diagram.plain(formula.outputs), [roles[variable] for variable, _ in bits])
    rest = is_true_at_rest(plain)
    if rest and is_last:
        return _Solved(Growing(memory).finish(EMPTY_SET), [], Role(True, True))
    if rest:
        plain = negation(plain)
    monotone = _is_monotone(formula, roles, rest)

    def job(stopped: threading.Event) -> Plain:
        return _minimal(plain if monotone else _hull(plain, owners, memory, stopped), owners, memory, stopped)

    level, high, low, (root,) = run_within(job, len(bits), memory)
    growing = Growing(memory)
    for start, stop in pairwise([*(np.flatnonzero(np.diff(level)) + 1).tolist(), len(level)]):
        growing.add(int(level[start]), high[start:stop], low[start:stop])
    return _Solved(growing.finish(root), bits, Role(rest, root == NO_SETS))


def bits_of(diagram: Diagram, formula: Formula) -> list[tuple[int, int]]:
    """The variable and the state that each level of a diagram tests."""
    return [(variable, state) for variable in diagram.order for state in range(formula.states[variable] - 1, 0, -1)]


def negation(plain: Plain) -> Plain:
    """The diagram with true and false exchanged."""
    high, low = (edges ^ (edges < 2) for edges in (plain.high, plain.low))
    return Plain(plain.level, high, low, [root ^ (root < 2) for root in plain.roots])


def seen_from_rest(plain: Plain, roles: Sequence[Role]) -> Plain:
    """The diagram in which a low edge leaves its variable at rest. Both edges of a fixed variable do."""
    rest, fixed = np.array([*roles, (False, False)]).take(plain.level, 0).T
    low = np.where(rest, plain.high, plain.low)
    return Plain(plain.level, np.where(rest ^ fixed, plain.low, plain.high), low, plain.roots)


def is_true_at_rest(plain: Plain) -> bool:
    """Does the path of low edges end in true?"""
    node = plain.roots[0]
    while node > 1:
        node = plain.low[node]
    return bool(node)


def _is_monotone(formula: Formula, roles: Sequence[Role], negated: bool) -> bool:
    """Can a variable that leaves its rest only make the output, or its negation, truer? Judged by the signs alone."""
    wanted, first = {formula.outputs[0] ^ negated}, 1 + formula.bits
    for vertex in reversed(range(first, first + len(formula.gates))):
        for sign in (0, 1):
            if 2 * vertex + sign in wanted:
                wanted.update([literal ^ sign for literal in formula.gates[vertex - first]])
    bit_roles = [roles[variable] for variable in formula.owners]
    return all(fixed or 2 * bit + (not rest) not in wanted for bit, (rest, fixed) in enumerate(bit_roles, 1))


def _next_bit(plain: Plain, owners: Array) -> Array:
    """For each node, whether its low child tests the same variable, one state lower."""
    return np.asarray(owners[plain.level] == owners[plain.level[plain.low]])


def _hull(plain: Plain, owners: Array, memory: int, stopped: threading.Event) -> Plain:
    """The function that is true wherever this one is true for the same or earlier states."""
    manager = new_manager(BDDManager, len(owners) - 1, len(plain.level), memory)
    hulls = [manager.false(), manager.true()]
    highs = list(hulls)
    for variable, high, low, same in upwards(plain, manager.var, _next_bit(plain, owners), stopped):
        highs.append(hulls[high] | (highs if same else hulls)[low])
        hulls.append(variable.ite(highs[-1], hulls[low]))
    return read_back(hulls[plain.roots[0]], *hulls[:2], stopped)


def _minimal(plain: Plain, owners: Array, memory: int, stopped: threading.Event) -> Plain:
    """The minimal sets of a monotone function."""
    manager = new_manager(ZBDDManager, len(owners) - 1, len(plain.level), memory)
    sets = [manager.empty(), manager.base()]
    one_state_lower = np.where(_next_bit(plain, owners), plain.high[plain.low], plain.low)
    for item, high, low, lower in upwards(plain, manager.singleton, one_state_lower, stopped):
        sets.append(item.make_node(sets[high] - sets[lower], sets[low]))
    return read_back(sets[plain.roots[0]], *sets[:2], stopped)


def flatten(modules: Sequence[Minimal], memory: int) -> Minimal:
    """The sets of the last module in terms of roots alone."""
    growing = Growing(memory)
    items: list[Item] = []

    def copies(index: int, after: Array, otherwise: Array) -> Generator[tuple[int, Array, Array], Array, Array]:
        """Copies of a module's sets: each is continued by a node of `after`, and joined by one of `otherwise`."""
        family, own = modules[index]
        check_size(len(family.high) * len(after), memory)
        made = np.zeros((len(family.high), len(after)), np.intp)
        made[EMPTY_SET] = after
        last = family.root
        while family.low[last] > EMPTY_SET:
            last = family.low[last]
        for item, nodes in family.layers:
            high, low = made[family.high[nodes]], made[family.low[nodes]]
            if nodes.start <= last < nodes.stop:  # in a minimal family, no high edge leads here
                low[last - nodes.start] = otherwise
            if isinstance(source := own[item].source, int):
                numbers = yield source, high.ravel(), low.ravel()
            else:
                numbers = growing.add(len(items), high.ravel(), low.ravel())
                items.append(own[item])
            made[nodes] = numbers.reshape(high.shape)
        return np.asarray(made[family.root])

    # Modules can be nested deeper than Python can recurse, so a call is a yield.
    calls = [copies(len(modules) - 1, np.array([EMPTY_SET]), np.array([NO_SETS]))]
    answer: Any = None
    while calls:
        try:
            calls.append(copies(*calls[-1].send(answer)))
            answer = None
        except StopIteration as done:
            calls.pop()
            answer = done.value
    return Minimal(growing.finish(int(answer[0])), items)
