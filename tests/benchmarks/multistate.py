"""Multi-state trees beside stock pgmpy: a monitoring log, and the diagnosis of a large tree of rule gates.

pgmpy takes one case and one node at a time, so its time is measured on a sample and scaled up.
"""

import warnings
from itertools import product
from time import perf_counter

import numpy as np
import pandas as pd

import bnfta

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination

STATES = [0, 0.5, 1]
random = np.random.default_rng(0)


def monitoring(sets=10_000, sample=100):
    tree = bnfta.example("dcs_channel")
    log = pd.DataFrame(random.uniform(size=(sets, len(tree.events))), columns=list(tree.events))
    start = perf_counter()
    model = bnfta.compile(tree)
    ours = model.monitor(log)
    seconds = perf_counter() - start

    priors, network = model.monitor(log[:sample], tree.events), model.network.copy()
    start = perf_counter()
    for row in range(sample):
        for name in tree.events:
            column = priors[name].to_numpy()[row, :3, None]
            network.remove_cpds(name)
            network.add_cpds(TabularCPD(name, 3, column, state_names={name: ["0", "0.5", "1"]}))
        stock = VariableElimination(network).query(list(tree.gates), joint=False, show_progress=False)
        np.testing.assert_allclose(stock["y5"].values[1], ours["y5", "1"][row], rtol=1e-9)
    return seconds, (perf_counter() - start) * sets / sample


def rule_tree(size):
    """Rule gates of three inputs; one gate in ten also takes an event of its neighbour."""
    events = {f"e{i}": {"states": STATES, "probabilities": list(random.dirichlet([50, 3, 1]))} for i in range(size)}
    gates, waiting = {}, list(events)
    while len(waiting) > 1:
        inputs, waiting = waiting[:3], waiting[3:]
        if len(gates) % 10 == 0 and waiting and waiting[0] in events:
            inputs.append(waiting[0])
        rules = [
            {"when": list(when), "then": list(random.dirichlet([20 * (1.05 - max(when)), 1, 0.2 + 5 * max(when)]))}
            for when in product(STATES, repeat=len(inputs))
        ]
        waiting.append(name := f"g{len(gates)}")
        gates[name] = {"type": "rules", "inputs": inputs, "states": STATES, "rules": rules}
    return {"format": 1, "events": events, "gates": gates}


def diagnosis(size=1000, sample=3):
    document = rule_tree(size)
    start = perf_counter()
    model = bnfta.compile(bnfta.FaultTree.from_dict(document))
    ranking = model.diagnose({model.top: 1}).ranking
    seconds = perf_counter() - start

    inference = VariableElimination(model.network)
    start = perf_counter()
    for name in ranking.index[:sample]:
        stock = inference.query([name], {model.top: "1"}, show_progress=False)
        np.testing.assert_allclose(stock.values[1:].sum(), ranking.loc[name, "posterior"], rtol=1e-9)
    return seconds, (perf_counter() - start) * size / sample


if __name__ == "__main__":
    bnfta.compile(bnfta.example("bridge")).diagnose()  # imports are not timed
    print("| Work | Target (s) | bnfta (s) | pgmpy, scaled up (s) | Ratio |\n|---|---|---|---|---|")
    for work, target, (ours, stock) in [
        ("10,000 sets of degrees through the channel", 0.5, monitoring()),
        ("1,000 three-state events under rule gates, built and diagnosed", 2, diagnosis()),
    ]:
        print(f"| {work} | {target} | {ours:.3f} | {stock:.0f} | 1/{stock / ours:,.0f} |")
