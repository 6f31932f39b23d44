"""The search for a small decision diagram: several orders, under budgets that grow.

The size of a diagram depends on the order of its variables, by many powers of ten, and no one rule orders every
formula well. So each order gets a small budget of nodes first, and those that got furthest get more.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from bnfta.inference.diagram import Diagram, build
from bnfta.inference.formula import Formula
from bnfta.inference.orderings import ORDERINGS

ROUNDS = (30_000, 9), (300_000, 3), (3_000_000, 2), (10**12, 1)  # nodes, and how many orders get them
NODE_BYTES = 256  # of the memory limit for each node that a build may hold


class Search:
    """The search for one formula's diagram. It can be taken up again with a larger budget."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.diagram: Diagram | None = None
        self._orders: dict[str, list[int]] = {}
        self._progress = dict.fromkeys(ORDERINGS, 0.0)
        self._spent = dict.fromkeys(ORDERINGS, 0)

    def run(self, nodes: float, advance: Callable[[int], None]) -> Diagram | None:
        """The diagram, if one of the orders needs no more than `nodes`."""
        for budget, count in ROUNDS:
            budget = int(min(budget, nodes))
            if self.diagram is None and budget >= max(self._spent.values()):
                self._round(budget, count, advance)
        return self.diagram

    def _round(self, budget: int, count: int, advance: Callable[[int], None]) -> None:
        for name in sorted(ORDERINGS, key=lambda name: (-self._spent[name], -self._progress[name]))[:count]:
            if self._spent[name] >= budget:
                continue
            if name not in self._orders:
                self._orders[name] = ORDERINGS[name](self.formula)
            result = build(self.formula, self._orders[name], budget, advance)
            if isinstance(result, Diagram):
                self.diagram = result
                return
            self._spent[name], self._progress[name] = budget, result


def unsigned(formula: Formula) -> Formula:
    """The formula without the signs and the order of its outputs, on which its diagram does not depend."""
    return replace(formula, outputs=tuple(dict.fromkeys([literal & ~1 for literal in formula.outputs if literal > 1])))
