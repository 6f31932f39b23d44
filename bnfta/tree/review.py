"""Things in a valid tree that deserve a second look."""

from __future__ import annotations

from bnfta.tree.content import Content, beneath, blame, top_candidates
from bnfta.tree.problems import describe
from bnfta.tree.rules import find_improvement


def review(tree: Content) -> list[str]:
    """One message for each unused element, and for each rule table in which a worse input gives a better output."""
    tops = [tree.top] if tree.top else top_candidates(tree)
    acting = [
        *(dependency.trigger for dependency in tree.dependencies.values()),
        *(name for sequence in tree.sequences.values() for name in sequence),
    ]
    used = set(beneath(tree, [*tops, *acting]))
    notes = [
        blame(tree, name, "it is unused: the top event is not above it.")
        for name in (*tree.events, *tree.gates)
        if name not in used
    ]
    named = {gate.table.name for gate in tree.gates.values() if gate.table}
    notes += [describe(tree._places, ("tables", name), "no gate uses it.") for name in tree.tables if name not in named]
    for gate in tree.gates.values():
        if gate.conditional is not None:
            place = find_improvement(gate.conditional, {name: tree[name].states for name in gate.inputs})
            if place:
                notes.append(blame(tree, gate.name, f"a worse input gives a better output: {place}. Check the rules."))
    return notes
