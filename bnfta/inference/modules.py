"""The logic beneath one node as Boolean modules, for work that needs more than probabilities."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from bnfta.inference.formula import Formula, Lowering, true_at_rest
from bnfta.inference.logic import simplify
from bnfta.inference.network import Array, Network
from bnfta.inference.parts import Part, split


class Chance(NamedTuple):
    """The outcome of one column of a table that is not deterministic."""

    node: str
    probabilities: Array


class Module(NamedTuple):
    """A formula with one output. Each of its variables is a root's name, an earlier module's index, or a chance."""

    inputs: list[str | int | Chance]
    formula: Formula


def modules(network: Network, node: int, states: Collection[int]) -> list[Module]:
    """Modules, children first, of which the last says that the node is in one of the states.

    An and/or module is false while all roots are in their first state, so coherent logic has no negated inputs.
    """
    logic = simplify(network, [node])
    parts = split(logic, boolean=True)
    flipped = true_at_rest(logic)
    top, negated = divmod(logic.kept[node], 2)
    if not parts:
        parts = [Part(None, [], [top] if top >= 0 else [])]
    indices = {part.output: index for index, part in enumerate(parts)}
    result = []
    for part in parts:
        lowering = Lowering(logic, part, flipped)
        if part.output is None or part.output == top:
            output = lowering.among(top, {state ^ negated for state in states})
        else:
            output = lowering.among(part.output, {int(part.output not in flipped)})
        inputs: list[str | int | Chance] = [indices[s] if s in indices else network.names[s] for s in part.sources]
        for member, column in lowering.chances:
            table = network.tables[member]
            inputs.append(Chance(network.names[member], table.reshape(len(table), -1)[:, column]))
        result.append(Module(inputs, lowering.formula([output])))
    return result
