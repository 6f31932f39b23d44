"""Keeping uncertain figures within their ranges.

SCRAM refuses a file in which the tail of a distribution reaches beyond what a probability or a rate can be.
Such a figure is written within a max or a min. That changes neither its point value nor any valid sample.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from bnfta.tree.expressions import Call, Deviate, Quantity, Scope, Setting, leaves
from bnfta.tree.fault_tree import FaultTree
from bnfta.tree.problems import Mistake

# The levels between which SCRAM looks at each distribution.
_LEVELS = {"normal": (NormalDist().cdf(-6), NormalDist().cdf(6)), "lognormal": (1e-9, NormalDist().cdf(3))}
# Its estimate of their upper ends has little to do with their quantiles, so these always get a limit.
_MISJUDGED = ("beta", "gamma")
_LEAST_POSITIVE = 1e-300


class Ranges:
    def __init__(self, tree: FaultTree, time: float) -> None:
        self._parameters = tree.parameters
        figures = [figure for event in tree.events.values() for figure in event.figures.values()]
        factors = [factor for group in tree.common_causes.values() for factor in group.factors]
        levels = {
            deviate.key: np.array(_LEVELS.get(deviate.distribution, (0.0, 1 - 1e-12)))
            for deviate in self._deviates(*figures, *factors)
        }
        self._extremes = Scope(tree.parameters, Setting(time, quantiles=levels))

    def held(self, figure: str, quantity: Quantity) -> Quantity:
        """The quantity of a figure such as "probability" or "rate", within limits if it needs them."""
        deviates = self._deviates(quantity)
        if not deviates or (isinstance(quantity, Call) and quantity.function in ("min", "max")):
            return quantity
        try:
            ends = self._extremes.value(quantity)
        except Mistake:
            return quantity
        low = 0.0 if figure == "probability" else _LEAST_POSITIVE
        if ends.min() < 0 or (ends.min() == 0 and figure in ("shape", "scale")):
            quantity = Call("max", (low, quantity))
        if figure == "probability" and (ends.max() > 1 or any(each.distribution in _MISJUDGED for each in deviates)):
            quantity = Call("min", (1.0, quantity))
        return quantity

    def _deviates(self, *quantities: Quantity) -> list[Deviate]:
        return [leaf for leaf in leaves(quantities, self._parameters) if isinstance(leaf, Deviate)]
