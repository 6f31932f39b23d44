"""What may stand beneath a gate or constraint that depends on the order of failures."""

from __future__ import annotations

from bnfta.errors import ModelError
from bnfta.tree.content import Content, beneath, blame
from bnfta.tree.expressions import MissionTime, leaves
from bnfta.tree.gates import CHANCE_GATES, NEGATING_GATES, ORDER_GATES


def check_order(tree: Content) -> None:
    """Refuse whatever has no single time of failure where an order gate needs one."""
    problems = []
    seen: set[str] = set()
    for gate in tree.gates.values():
        if gate.type in ORDER_GATES and gate.name not in seen:
            for name in beneath(tree, [gate.name]):
                if name not in seen and (reason := _timeless(tree, name)):
                    remedy = f"Move it out from beneath {gate.name!r}, or make that an and gate."
                    problems.append(
                        blame(tree, name, f"{reason} has no meaning beneath the {gate.type} gate. {remedy}")
                    )
                seen.add(name)
    if problems:
        raise ModelError(*problems)


def _timeless(tree: Content, name: str) -> str | None:
    if gate := tree.gates.get(name):
        if gate.type in NEGATING_GATES:
            return f"negation ({gate.type})"
        return f"a rule table ({gate.type})" if gate.type in CHANCE_GATES else None
    event = tree.events[name]
    if event.repairable:
        return "repair"
    if MissionTime() in leaves(event.figures.values(), tree.parameters):
        return "an expression of the time"
    return None
