"""Counting minimal cut sets beside SCRAM. Usage: python cutsets.py MODEL.xml...

Both are timed from reading the file. SCRAM must list the sets to report them, so it is run only where there are few
enough, and the time of its report is left out: its own figure for the analysis is added to the time of a validation.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from xml.etree.ElementTree import iterparse

import bnfta

MOST_LISTED = 600_000


def scram(path):
    """The number of cut sets, and the seconds."""
    start = perf_counter()
    subprocess.run(["scram", "--validate", path], check=True, capture_output=True)
    seconds = perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        subprocess.run(["scram", "--bdd", "-l", "1000", "--no-indent", "-o", report, path], check=True)
        with report.open("rb") as file:
            for event, element in iterparse(file, ("start", "end")):
                if (event, element.tag) == ("end", "products"):
                    seconds += float(element.text)
                elif element.tag == "sum-of-products":
                    return int(element.get("products")), seconds
    raise ValueError(f"SCRAM reported no cut sets for {path}")


def main(paths):
    bnfta.compile(bnfta.example("bridge")).cut_sets()  # imports are not timed
    print("| Tree | Cut sets | bnfta (s) | SCRAM (s) | Ratio | Same count |\n|---|--:|--:|--:|--:|---|")
    ours = theirs = 0.0
    for path in paths:
        start = perf_counter()
        try:
            count = bnfta.compile(bnfta.load(path), progress=False).cut_sets().count
        except bnfta.TooLarge:
            print(f"| {path.stem} | too large | {perf_counter() - start:.2f} | | | |", flush=True)
            continue
        seconds, peer = perf_counter() - start, "| |"
        if count <= MOST_LISTED:
            other, taken = scram(path)
            ours, theirs = ours + seconds, theirs + taken
            peer = f"{taken:.2f} | {seconds / taken:.2f} | {'yes' if other == count else f'no: {other:,}'}"
        print(f"| {path.stem} | {count:,} | {seconds:.2f} | {peer} |", flush=True)
    if theirs:
        print(f"| All that both ran | | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} | |")


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])) or sys.exit(__doc__))
