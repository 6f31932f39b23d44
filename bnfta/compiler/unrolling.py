"""Equations with cycles, turned into terms without.

Nothing can cause its own failure. So the time of a term is found with that term held back, as if it never
occurred, and each cycle ends where it meets a held term. The terms on the way are copied for each set of held
terms. A ring of ORs, the usual case, is held all at once, which keeps the copies few.

A life on a cycle may be copied with different starts. Copies that start in the same slice share one outcome.
The others may be independent, since only the start that really happens has any consequence.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from bnfta.compiler.terms import LIVES, NEVER, START, Term, Terms, simplified
from bnfta.errors import TooLarge
from bnfta.tree.content import Content, blame
from bnfta.tree.graph import inputs_first

MOST_COPIES = 20_000
NOTHING: frozenset[str] = frozenset()


class Unrolled(NamedTuple):
    """Terms, each after its operands, and the key that stands for each wanted equation."""

    terms: Terms
    keys: dict[str, str]


def unroll(tree: Content, equations: Terms, wanted: Iterable[str]) -> Unrolled:
    """The terms that give the `wanted` equations."""
    unroller = _Unroller(tree, Terms(equations))
    keys = {key: unroller.resolve(key) for key in wanted}
    return Unrolled(unroller.terms, keys)


def _cycles(equations: Terms) -> dict[str, frozenset[str]]:
    """For each key on a cycle, all the keys that are on a cycle with it."""
    found: list[list[str]] = []
    inputs_first(equations, equations.operands, found.append)
    if not found:
        return {}
    import networkx as nx

    graph = nx.DiGraph([(key, operand) for key, term in equations.items() for operand in term.operands])
    groups = [frozenset(group) for group in nx.strongly_connected_components(graph) if len(group) > 1]
    return {key: group for group in groups for key in group}


def _split_warm_lives(equations: Terms) -> None:
    """Give each warm life on a cycle a term for its failure while it waits, which all its copies share."""
    for key in sorted(_cycles(equations)):
        life = equations[key]
        if life.operation == "life" and life.dormancy > 0:
            turn, start = life.operands
            waiting = equations.add("por", life.owner, equations.put(life._replace(operands=(turn, NEVER))), start)
            equations[key] = Term("earliest", (waiting, equations.put(life._replace(operation="rest"))), life.owner)


class _Copy(NamedTuple):
    """An equation, with the terms of its cycle that are held back."""

    key: str
    held: frozenset[str]


Source = tuple[_Copy, tuple[str, ...]]  # an operand, and the dependency steps by which it arrives


class _Unroller:
    def __init__(self, tree: Content, equations: Terms) -> None:
        _split_warm_lives(equations)
        self.tree, self.equations, self.cycles = tree, equations, _cycles(equations)
        self.starts = {key for term in equations.values() if term.operation in LIVES for key in term.operands}
        self.terms = Terms()
        self._done = {_Copy(START, NOTHING): START, _Copy(NEVER, NOTHING): NEVER}
        self._equal: dict[Term, str] = {}
        self._lives: dict[str, dict[tuple[str, ...], str]] = {}

    def resolve(self, key: str) -> str:
        wanted = _Copy(key, NOTHING)
        stack = [(wanted, self._sources(wanted))] if wanted not in self._done else []
        while stack:
            copy, sources = stack[-1]
            missing = [source for source, _ in reversed(sources) if source not in self._done]
            if missing and copy not in self._done:
                stack += [(source, self._sources(source)) for source in missing]
            elif stack.pop()[0] not in self._done:
                self._done[copy] = self._make(copy, sources)
            if copy.held and len(self._done) > MOST_COPIES + len(self.equations):
                message = "too many cycles of dependencies and spares run through it. Remove some that feed back."
                raise TooLarge(blame(self.tree, self.equations[copy.key].owner, message))
        return self._done[wanted]

    def _sources(self, copy: _Copy) -> list[Source]:
        term, cycle = self.equations[copy.key], self.cycles.get(copy.key)
        if cycle is None:
            return [(_Copy(operand, NOTHING), ()) for operand in term.operands]
        operands: dict[str, tuple[str, ...]] | None = None
        if term.operation in LIVES:
            held = copy.held & self.starts  # enough to end every cycle, and it spares most copies of the life
        elif term.operation == "earliest":
            ring, operands = self._ring(copy)
            held = copy.held | ring
        else:
            held = copy.held | {copy.key}
        listed = [(operand, ()) for operand in term.operands] if operands is None else operands.items()
        return [
            (self._copy(operand, held & cycle if operand in cycle else NOTHING), steps) for operand, steps in listed
        ]

    def _copy(self, key: str, held: frozenset[str]) -> _Copy:
        """The copy with only those held terms that it can meet."""
        if key in held:
            return _Copy(NEVER, NOTHING)
        if not held:
            return _Copy(key, NOTHING)
        cycle = self.cycles[key]

        def met(stops: frozenset[str]) -> frozenset[str]:
            reached = inputs_first([key], lambda k: () if k in stops or k not in cycle else self.equations[k].operands)
            return stops.intersection(reached)

        # A life lets go of all but the starts, so those that the others hide must be kept too.
        starts = held & self.starts
        return _Copy(key, met(held) | met(starts) if starts else met(held))

    def _ring(self, copy: _Copy) -> tuple[frozenset[str], dict[str, tuple[str, ...]]]:
        """The ORs of the cycle that each bring this one about, and their other operands, by the fewest steps."""
        cycle, ring = self.cycles[copy.key], set[str]()
        operands: dict[str, tuple[str, ...]] = {}
        queue: deque[tuple[str, tuple[str, ...]]] = deque([(copy.key, ())])
        while queue:
            key, steps = queue.popleft()
            if key in ring or key in operands or key in copy.held:
                continue
            term = self.equations.get(key)
            if term is None or key not in cycle or term.operation not in ("earliest", "after"):
                operands[key] = steps
                continue
            ring.add(key)
            if term.steps:
                queue.append((term.operands[0], term.steps + steps))
            else:
                queue.extendleft((operand, steps) for operand in reversed(term.operands))
        return frozenset(ring), operands

    def _make(self, copy: _Copy, sources: list[Source]) -> str:
        term = self.equations[copy.key]
        operands = tuple(
            self._shared(Term("after", (self._done[source],), term.owner, steps=steps)) if steps else self._done[source]
            for source, steps in sources
        )
        if term.operation in LIVES:
            return self._life(copy.key, term._replace(operands=operands))
        return self.terms.put(term) if term.operation == "coin" else self._shared(term._replace(operands=operands))

    def _shared(self, term: Term) -> str:
        """The key of a term without chance of its own, which is made only once."""
        simple = simplified(term)
        if isinstance(simple, str):
            return simple
        plain = simple._replace(owner="")
        if plain not in self._equal:
            self._equal[plain] = self.terms.put(simple)
        return self._equal[plain]

    def _life(self, key: str, life: Term) -> str:
        copies = self._lives.setdefault(key, {})
        if life.operands in copies:
            return copies[life.operands]
        result = self.terms.put(life)
        if result == NEVER:
            return result
        for operands, earlier in copies.items():
            pairs = [pair for pair in zip(operands, life.operands, strict=True) if pair[0] != pair[1]]
            alike = tuple(self._shared(Term("same", pair, life.owner)) for pair in pairs)
            condition = self._shared(Term("latest", alike, life.owner))
            result = self.terms.add("choose", life.owner, condition, earlier, result)
        copies[life.operands] = result
        return result
