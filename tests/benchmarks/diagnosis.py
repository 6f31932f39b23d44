"""Diagnosis at industrial size, beside pyAgrum's junction tree on the same network.

    python tests/benchmarks/diagnosis.py DIRECTORY_OF_THE_ARALIA_TREES

pyAgrum takes one case at a time, so its time is measured on a sample and scaled up. It is not run on edf9203,
where its largest clique has hundreds of nodes.
"""

import sys
from pathlib import Path
from time import perf_counter

import networkx as nx
import numpy as np
import pandas as pd
import pyagrum as gum

import bnfta

random = np.random.default_rng(0)


def timed(work):
    start = perf_counter()
    return work(), perf_counter() - start


def session(path):
    """The seconds for the first answers, and for the same answers after each of three further findings."""
    model = bnfta.compile(bnfta.load(path), progress=False)

    def answers(findings):
        diagnosis = model.diagnose(findings)
        return diagnosis.ranking, diagnosis.explanations(5), diagnosis.next_checks()

    findings, seconds = {model.top: True}, []
    for _ in range(4):
        (_, _, checks), taken = timed(lambda: answers(findings))
        findings[checks.index[0]] = False
        seconds.append(taken)
    return seconds[0], max(seconds[1:])


def simulated_cases(network, nodes, size):
    """Each node is seen in half of the cases. Events fail often, so that few cases are alike."""
    states = {}
    for name in nx.topological_sort(network):
        table = network.get_cpds(name)
        parents = tuple(states[parent] for parent in table.variables[1:])
        states[name] = table.values.argmax(axis=0)[parents] if parents else (random.random(size) < 0.2).astype(int)
    return pd.DataFrame({name: np.where(random.random(size) < 0.5, states[name], np.nan) for name in nodes})


def peer_network(network):
    peer = gum.BayesNet()
    for name in network:
        peer.add(gum.LabelizedVariable(name, "", int(network.get_cardinality(name))))
    for table in network.get_cpds():
        for parent in table.variables[1:]:
            peer.addArc(parent, table.variable)
        peer.cpt(table.variable).fillWith(table.values.ravel(order="F").tolist())
    return peer


def cases(path, gates, size=10_000, sample=10):
    model = bnfta.compile(bnfta.load(path), progress=False)
    events = list(model.tree.events)
    nodes = dict.fromkeys([model.top, *random.choice(events, 20).tolist(), *list(model.tree.gates)[::8][:gates]])
    table = simulated_cases(model.network, nodes, size)
    ours, seconds = timed(lambda: model.diagnose_cases(table))
    assert not ours.problems

    inference = gum.LazyPropagation(peer_network(model.network))

    def one_case(row):
        inference.setEvidence({name: int(state) for name, state in table.iloc[row].dropna().items()})
        inference.makeInference()
        return [inference.posterior(name)[1] for name in events]

    theirs, sampled = timed(lambda: [one_case(row) for row in range(sample)])
    np.testing.assert_allclose(ours.posteriors[events][:sample], theirs, rtol=1e-9)
    return seconds, sampled * size / sample


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    bnfta.compile(bnfta.example("bridge")).diagnose()  # imports are not timed
    print("| Work | Target (s) | bnfta (s) | pyAgrum, scaled up (s) | Ratio |\n|---|---|---|---|---|")
    first, later = session(folder / "edf9203.xml")
    print(f"| edf9203: ranking, five explanations and next checks, with planning | | {first:.2f} | | |")
    print(f"| edf9203: the same once planned, slowest of three further findings | 1 | {later:.2f} | | |")
    for seen, gates in [("the top and events", 0), ("the top, events and ten gates", 10)]:
        ours, theirs = cases(folder / "baobab1.xml", gates)
        work = f"baobab1: 10,000 cases with findings on {seen}, with planning"
        print(f"| {work} | 5 | {ours:.2f} | {theirs:,.0f} | 1/{theirs / ours:,.0f} |")
