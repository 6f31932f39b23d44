"""From a question to a plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnfta.errors import TooLarge
from bnfta.inference.junction import Factor, junction_tree
from bnfta.inference.network import Network
from bnfta.inference.plan import PartCost, Plan, Wiring, in_bytes
from bnfta.inference.program import Builder


class Question(NamedTuple):
    """All that a plan depends on. None of these nodes is a root."""

    observed: frozenset[int]
    queried: frozenset[int]
    free: frozenset[int]
    ruled_out: frozenset[tuple[int, int]] = frozenset()


class Planner:
    def __init__(self, network: Network, method: str, memory_limit: int, progress: bool) -> None:
        self.network, self.memory_limit = network, memory_limit

    def plan(self, question: Question) -> Plan:
        network, builder = self.network, Builder()
        initial, places, slots = [0.0, 1.0], {}, {}
        for node in [*network.roots, *question.observed, *question.queried]:
            slots[node], places[node] = builder.inputs(network.states[node])
            initial += [1.0] * network.states[node] if network.parents[node] else network.tables[node].tolist()
        factors: list[Factor] = []
        inputs: list[int] = []
        for node in network.ancestors(question.observed | question.queried):
            if network.parents[node]:
                factors.append(Factor((node, *network.parents[node]), node))
            if node in slots:
                factors.append(Factor((node,), slice(len(inputs), len(inputs) + network.states[node])))
                inputs += slots.pop(node)
        results = [builder.total(rest) for rest in slots.values()]
        parts, entries = [], 0
        if factors:
            tree = junction_tree(factors, dict(enumerate(network.states)), None, most=self.memory_limit / 24)
            if tree is None:
                raise TooLarge(f"The network is too wide to solve exactly in {in_bytes(self.memory_limit)}.")
            results += builder.junction_tree(tree, inputs)
            entries = tree.entries
            parts.append(PartCost("all", "junction tree", len(inputs), entries))
        program = builder.finish(builder.product(results))
        memory = 24 * entries + 16 * program.size
        return Plan(memory, parts, Wiring(program, np.array(initial), places, question.queried, {}), memory)
