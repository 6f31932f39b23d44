"""Uncertainty beside `scram --uncertainty 1`, and a design of 1,024 runs, both on baobab1.

    python tests/benchmarks/studies.py [SAMPLES]

Both programs read the same Open-PSA file, in which every event is lognormal, and each runs as a whole command.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from lxml import etree

import bnfta

BAOBAB = Path(__file__).resolve().parents[3] / "shared" / "reference" / "aralia" / "baobab1.xml"


def run(*command):
    """The seconds, CPU seconds and peak megabytes of a command."""
    start = perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(list(map(str, command))).pid, 0)
    assert status == 0, command
    return perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def uncertainty(samples, folder):
    model, ours, theirs = (Path(folder, name) for name in ("lognormal.xml", "bnfta.json", "scram.xml"))
    bnfta.save(bnfta.studies.with_uncertainty(bnfta.load(BAOBAB), error_factor=3), model)
    # With products of order 1 only, SCRAM spends no time on cut sets. Its probabilities come from the whole diagram.
    peer = run("scram", model, "--bdd", "--uncertainty", 1, "--num-trials", samples, "--limit-order", 1, "-o", theirs)
    own = run(sys.executable, "-m", "bnfta", "uncertainty", model, "--samples", samples, "-o", ours)
    found, mean = json.loads(ours.read_text()), float(etree.parse(theirs).find(".//measure/mean").get("value"))
    assert abs(found["mean"] - mean) < 6 * found["std"] / samples**0.5, (found["mean"], mean)

    print(f"| {samples:,} samples | Seconds | CPU seconds | Peak (MB) | Mean |\n|---|---|---|---|---|")
    for name, (seconds, cpu, peak), value in [("bnfta", own, found["mean"]), ("SCRAM", peer, mean)]:
        print(f"| {name} | {seconds:.2f} | {cpu:.2f} | {peak:.0f} | {value:.4e} |")
    print(f"| Ratio (target: 0.5, in under 1,000 MB) | {own[0] / peer[0]:.2f} | {own[1] / peer[1]:.2f} | | |\n")


def designs():
    tree = bnfta.load(BAOBAB)
    print("| 1,024 runs, with compiling and planning | Target (s) | Seconds |\n|---|---|---|")
    for factors in (10, 20, len(tree.events)):
        bounds = dict.fromkeys(list(tree.events)[:factors], (0.001, 0.1))
        start = perf_counter()
        study = bnfta.studies.factorial(bnfta.compile(tree), bounds, runs=1024)
        print(f"| {study.design} | 1 | {perf_counter() - start:.3f} |")


if __name__ == "__main__":
    if not (BAOBAB.is_file() and shutil.which("scram")):
        sys.exit("This benchmark needs scram and the Aralia trees.")
    with tempfile.TemporaryDirectory() as scratch:
        uncertainty(int(sys.argv[1]) if sys.argv[1:] else 100_000, scratch)
    bnfta.compile(bnfta.example("bridge")).probability()  # imports are not timed
    designs()
