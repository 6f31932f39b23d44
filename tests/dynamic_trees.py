"""Random dynamic trees, each made from a seed."""

import random

from kit import document, gate
from simulator import Plant

import bnfta

TYPES = ("and", "or", "atleast", "pand", "pand", "por", "cand", "cand", "spare", "spare", "spare")


def exponential(draw):
    return {"rate": draw.choice([0.3, 0.7, 1.0, 1.6])}


def any_life(draw):
    weibull = {"shape": draw.choice([0.5, 0.8, 1.5, 3.0]), "scale": draw.choice([0.7, 1.5])}
    return draw.choice([exponential(draw), {"weibull": weibull}, {"lognormal": {"mu": -0.3, "sigma": 0.8}}])


def random_document(seed, life=exponential, most_events=5):
    """A valid tree in which no two spare modules overlap."""
    draw = random.Random(seed)
    while True:
        candidate = _candidate(draw, life, most_events)
        modules = list(Plant(candidate).modules.values())
        if sum(map(len, modules)) == len(set().union(*modules)):
            try:
                bnfta.FaultTree.from_dict(candidate)
            except bnfta.ModelError:
                continue
            return candidate


def _candidate(draw, life, most_events):
    events = {
        name: {"probability": 0.3} if draw.random() < 0.12 else {**life(draw), "dormancy": draw.choice([0, 0, 0.4, 1])}
        for name in "ABCDEFGH"[: draw.randint(3, most_events)]
    }
    gates, unused = {}, list(events)
    for name in [*(f"G{i}" for i in range(draw.randint(1, 3))), "T"]:
        nodes = [*events, *gates]
        picks = [draw.choice(unused if unused and draw.random() < 0.7 else nodes) for _ in range(draw.choice([2, 3]))]
        inputs = list(dict.fromkeys([*picks, *(n for n in unused if name == "T" and n in gates)]))
        kind = draw.choice(TYPES)
        gates[name] = gate(kind, *inputs, **({"k": 2} if kind == "atleast" else {}))
        unused = [*(node for node in unused if node not in inputs), name]
    result = document(events, 1, **gates)
    result["dependencies"] = {
        f"D{i}": {
            "trigger": draw.choice([*events, *gates]),
            "dependents": draw.sample(list(events), draw.choice([1, 1, 2])),
            "probability": draw.choice([1, 1, 0.4]),
        }
        for i in range(draw.choice([0, 0, 1, 2]))
    }
    result["sequences"] = {"S": draw.sample(list(events), 2)} if draw.random() < 0.2 else {}
    return result
