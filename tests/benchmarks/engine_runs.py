"""The single measurements of engine.py. Each runs in a process of its own, which has done its imports already."""

import resource
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pyagrum

import bnfta

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    from pgmpy.inference import VariableElimination

PEER_BYTES = 8 * 10**9
SAMPLED = 2  # events that stock pgmpy is asked about; it needs a query for each, so the rest are extrapolated


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def ours(path):
    """From the file to every posterior, then further diagnoses with a finding on one event each."""
    with tempfile.TemporaryDirectory() as folder:  # for what is imported on first use
        bnfta.save(bnfta.example("bridge"), file := Path(folder, "bridge.xml"))
        assert len(bnfta.compile(bnfta.load(file)).diagnose().ranking)
    before, start = peak_bytes(), time.perf_counter()
    model = bnfta.compile(bnfta.load(path))
    diagnosis = model.diagnose()
    posteriors = diagnosis.ranking["posterior"]
    result = {"seconds": time.perf_counter() - start, "peak": peak_bytes(), "growth": peak_bytes() - before}
    again = []
    for event in posteriors.index[:5]:
        start = time.perf_counter()
        assert len(model.diagnose({model.top: True, event: True}).ranking)
        again.append(time.perf_counter() - start)
    answers = {"probability": diagnosis.evidence_probability, "posteriors": posteriors.to_dict()}
    return result | answers | {"again": statistics.median(again)}


def compiled_for_a_peer(path):
    """The peers get the network that bnfta compiles, with wide gates chained, and are not charged for making it."""
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (PEER_BYTES, PEER_BYTES))
    model = bnfta.compile(bnfta.load(path))
    return model.network, model.top, list(model.tree.events)


def stock_pgmpy(path):
    network, top, events = compiled_for_a_peer(path)
    inference, start = VariableElimination(network), time.perf_counter()
    posteriors = {
        event: inference.query([event], {top: "failed"}, show_progress=False).values[1]
        for event in events[:: -(-len(events) // SAMPLED)]
    }
    return {"seconds": (time.perf_counter() - start) * len(events) / len(posteriors), "posteriors": posteriors}


def lazy_propagation(path):
    network, top, events = compiled_for_a_peer(path)
    net = pyagrum.BayesNet()
    for cpd in network.cpds:
        net.add(pyagrum.RangeVariable(cpd.variable, "", 0, cpd.variable_card - 1))
    for cpd in network.cpds:
        for parent in cpd.variables[1:]:
            net.addArc(parent, cpd.variable)
        net.cpt(cpd.variable).fillWith(cpd.values.ravel(order="F").tolist())
    start = time.perf_counter()
    inference = pyagrum.LazyPropagation(net)
    inference.setEvidence({top: 1})
    inference.setTargets(set(events))
    inference.makeInference()
    posteriors = {event: inference.posterior(event)[1] for event in events}
    return {"seconds": time.perf_counter() - start, "posteriors": posteriors}


def serve(name, path, connection):
    try:
        connection.send(globals()[name](path))
    except Exception as error:
        if name == "ours":
            raise
        # Out of memory, or of numpy's dimensions: each peer has its own way to say so.
        connection.send({"failure": type(error).__name__})
