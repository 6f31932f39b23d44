"""How long drawing, display and the report take. Run: python tests/benchmarks/views.py"""

import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import matplotlib
import networkx as nx
from matplotlib import pyplot

import bnfta
from bnfta import views

BAOBAB = Path(__file__).resolve().parents[3] / "shared" / "reference" / "aralia" / "baobab1.xml"


def tree_of(event_count):
    """A balanced tree of gates with three inputs, in which every node has a label."""
    events = {f"e{n}": {"probability": 1e-3, "label": f"Component {n} fails on demand"} for n in range(event_count)}
    names, gates = list(events), {}
    for start in range(0, 3 * (event_count // 2), 3):
        kind = "and" if start % 2 else "or"
        gates[f"g{start}"] = {"type": kind, "inputs": names[start : start + 3], "label": "A function is lost"}
        names.append(f"g{start}")
    return bnfta.FaultTree.from_dict({"format": 1, "events": events, "gates": gates})


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def as_png():
    pyplot.gcf().savefig(io.BytesIO(), format="png")  # pyplot.savefig would draw the figure a second time
    pyplot.close()


def main():
    matplotlib.use("Agg")
    tree, huge = tree_of(67), tree_of(100_001)
    model = bnfta.compile(tree)
    graph = nx.DiGraph((name, source) for name, gate in tree.gates.items() for source in gate.inputs)
    peer = seconds(lambda: (nx.draw_networkx(graph, nx.bfs_layout(graph, model.top)), as_png()))
    rows = [
        ("Draw 100 nodes by probability, as PNG", seconds(lambda: (views.draw_tree(model), as_png())), "2 s"),
        ("networkx: the same nodes as labelled dots", peer, ""),
        ("Display 100,000 events in a notebook", seconds(huge._repr_html_), ""),
    ]
    if BAOBAB.exists():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "bnfta", "report", BAOBAB, "-o", Path(folder, "report.html")]
            rows.append(("`bnfta report` on baobab1", seconds(lambda: subprocess.run(command, check=True)), "15 s"))
    print("| Task | Seconds | Ratio to networkx | Target |\n|---|---:|---:|---:|")
    for number, (task, taken, target) in enumerate(rows):
        print(f"| {task} | {taken:.2f} | {f'{taken / peer:.1f}' if number < 2 else ''} | {target} |")


if __name__ == "__main__":
    main()
