"""Dynamic trees beside Storm (stormpy), file by file: python tests/benchmarks/storm.py FOLDER [NAME...]

FOLDER holds Galileo files, and may give their mission times in expected.json. Each run has a process of its own,
and is timed from reading the file to the answer, without imports. Storm runs with its defaults. Where the two
disagree, it runs again without symmetry reduction.
"""

import json
import multiprocessing
import resource
import sys
import warnings
from pathlib import Path
from statistics import median
from time import perf_counter

import stormpy
import stormpy.dft

import bnfta

SECONDS, AGREEMENT = 20, 1e-4
STANDBY = 2.88914570950231e-6


def ours(path, time):
    model = bnfta.compile(bnfta.load(path), time=time, progress=False)
    return model.probability(), model.error_estimate()


def storm(path, time, symmetry=True):
    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = symmetry
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    question = stormpy.parse_properties(f'Pmin=? [F<={time} "failed"]')
    return stormpy.dft.analyze_dft(tree, question, environment=environment)[0], 0.0


def measured(solve, *arguments):
    """The value, its error, the seconds and the peak megabytes; or a word for why there are none."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def run():
        start = perf_counter()
        try:
            answer = solve(*arguments)
        except (bnfta.BnftaError, stormpy.dft.StormError, RuntimeError):
            sender.send("refused")
        else:
            sender.send((*answer, perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3))

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(SECONDS) else f"over {SECONDS} s"
    except EOFError:
        return "crashed"
    finally:
        process.kill()
        process.join()


def compare(path, time):
    """A row of the table, and the ratio of the times."""
    mine, theirs = measured(ours, path, time), measured(storm, path, time)
    own = [mine, "", "", ""] if isinstance(mine, str) else map(format, mine, (".9g", ".0e", ".3f", ".0f"))
    if isinstance(mine, str) or isinstance(theirs, str):
        return [*own, theirs if isinstance(theirs, str) else f"{theirs[2]:.3f}", "", ""], None
    gap = difference(mine[0], theirs[0])
    remark = f"{gap:.0e}"
    if gap > AGREEMENT and not isinstance(plain := measured(storm, path, time, False), str):
        remark += f"; {difference(mine[0], plain[0]):.0e} without symmetry reduction"
    return [*own, f"{theirs[2]:.3f}", f"{mine[2] / theirs[2]:.2g}", remark], mine[2] / theirs[2]


def difference(one, other):
    return abs(one - other) / (other or 1)


def main(folder, *names):
    warnings.filterwarnings("ignore", category=UserWarning)
    warnings.filterwarnings("default", category=bnfta.AccuracyWarning)
    bnfta.compile(bnfta.example("standby_pair")).probability()  # does the imports
    start = perf_counter()
    value = bnfta.compile(bnfta.example("standby")).probability()
    print(f"The standby model: {perf_counter() - start:.3f} s, relative error {difference(value, STANDBY):.0e}.\n")
    index = Path(folder, "expected.json")
    cases = json.loads(index.read_text()) if index.exists() else {}
    print("| File | Probability | Error estimate | Seconds | MB | Storm seconds | Time ratio | Relative difference |")
    print("|---|---|---|---|---|---|---|---|")
    ratios = []
    for path in [Path(folder, f"{name}.dft") for name in names] or sorted(Path(folder).glob("*.dft")):
        row, ratio = compare(path, cases.get(path.stem, {}).get("time", 1))
        ratios += [ratio] if ratio else []
        print(f"| {path.stem} | {' | '.join(row)} |", flush=True)
    if ratios:
        print(f"\nThe median ratio of our time to Storm's is {median(ratios):.2g}, over {len(ratios)} files.")


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
