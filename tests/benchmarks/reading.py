"""How the time and memory of reading grow with the model. Run: python tests/benchmarks/reading.py [SMALL LARGE]

Each file is read in a process of its own. Memory is the rise of that process's peak, so this needs Linux.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bnfta

SUFFIXES = ("yaml", "json", "csv", "xlsx", "xml", "dft")
WARM_UP = 10


def tree_of(event_count):
    """A balanced tree of gates with four inputs, whose events have a rate and a label."""
    events = {f"e{n}": {"rate": 1e-6 * (1 + n % 97), "label": f"Component {n} stops"} for n in range(event_count)}
    names, gates, start = list(events), {}, 0
    while start < len(names) - 1:
        inputs = names[start : start + 4]
        gates[f"g{start}"] = {"type": "and" if start % 3 else "or", "inputs": inputs}
        names.append(f"g{start}")
        start += len(inputs)
    return bnfta.FaultTree.from_dict({"format": 1, "mission_time": 8760, "events": events, "gates": gates})


def write_files(folder, event_count):
    tree = tree_of(event_count)
    for suffix in SUFFIXES:
        bnfta.save(tree, folder / f"{event_count}.{suffix}")
    rows = "".join(f"{name};{number % 89},5\n" for number, name in enumerate(tree.events))
    (folder / f"{event_count}.data.csv").write_text("Event;Failure rate (FIT)\n" + rows)


def load(folder, event_count, kind):
    if kind == "data":
        return bnfta.load(folder / f"{event_count}.json", data=folder / f"{event_count}.data.csv")
    return bnfta.load(folder / f"{event_count}.{kind}")


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measure_here(folder, event_count, kind):
    load(folder, WARM_UP, kind)  # so that imports do not count
    start, memory = time.process_time(), peak_megabytes()
    tree = load(folder, event_count, kind)
    print(time.process_time() - start, peak_megabytes() - memory)
    assert len(tree.events) == event_count


def measure(folder, event_count, kind):
    command = [sys.executable, __file__, "--one", str(folder), str(event_count), kind]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


def main(small=10_000, large=100_000):
    print(f"| Reader | {small:,} events | {large:,} events | Growth of CPU time | Growth of memory |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        for event_count in (WARM_UP, small, large):
            write_files(Path(name), event_count)
        for kind in (*SUFFIXES, "data"):
            few, many = (measure(name, event_count, kind) for event_count in (small, large))
            cells = [f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in (few, many)]
            cells += [f"{after / before:.1f} times" if before else "" for before, after in zip(few, many, strict=True)]
            print(f"| {'.json with --data' if kind == 'data' else '.' + kind} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure_here(Path(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
    else:
        main(*map(int, sys.argv[1:]))
