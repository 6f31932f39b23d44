"""Each study's command, against the closed forms of T = (A and B) or C and the published examples."""

import csv
import io
import json
import shlex

import pytest
from kit import close, small

import bnfta
from bnfta.cli import main

DESIGN = "factorial small.yaml --factor A=0.1,0.3 --factor B=0,0.2 --factor C=0.2,0.6"
CRITERIA = "--inverse structural=0.22 --direct complexity=0.14 --direct technology=0.09 --direct conditions=0.12"
DIESEL = f"allocate diesel_generator --reliability 0.982 {CRITERIA} --inverse cost=0.18"
MEMBER = "--probabilities 0.1,0.3,0.6 --performance 0,3,6"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bnfta.save(small().tree, "small.yaml")

    def command(line, status=0):
        found, (out, err) = main(shlex.split(line)), capsys.readouterr()
        assert found == status, err
        return err if status else json.loads(out) if line.endswith("json") else out

    return command


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_factorial(run):
    found = run(f"{DESIGN} --format json")
    effects = {row["term"]: row["effect"] for row in found["effects"]}
    assert (list(effects)[:3], effects["A:B"], len(found["runs"])) == (["mean", "C", "B"], close(0.006), 8)
    assert records(run(f"{DESIGN} --runs 4 --show aliases --format csv"))[-1] == {
        "term": "C",
        "alias": "A:B",
        "weight": "1.0",
    }
    assert "Plackett-Burman" in run(f"{DESIGN} --design plackett_burman")


def test_joint(run):
    pairs = [tuple(row.values()) for row in run("joint small.yaml --format json")["pairs"]]
    assert pairs == [("A", "B", close(0.7)), ("A", "C", close(-0.2)), ("B", "C", close(-0.1))]


def test_uncertainty(run):
    line = "uncertainty small.yaml --distribution 'C=uniform(low=0, high=1)' --samples 1024 --quantiles 0.25"
    (row,) = records(run(f"{line} --format csv"))
    assert (float(row["mean"]), float(row["25%"])) == (close(0.51, 1e-3), close(0.265, 1e-2))
    means = [row["mean"] for row in run(f"{line} --measures birnbaum --format json")["importance"]]
    assert means == close([0.98, 0.1, 0.05], 1e-3)
    assert run(f"{line} --measures Birnbaum,birnbaum").split("Birnbaum")[1].splitlines()[2].startswith("C")


def test_sobol_and_tornado(run):
    inputs = "small.yaml --distribution A=uniform(0,1) --distribution B=uniform(0,1) -e C=ok"
    assert [row["total"] for row in run(f"sobol {inputs} --format json")["sobol_indices"]] == close([4 / 7] * 2, 0.02)
    assert run(f"tornado {inputs} --format json")["tornado"][0]["swing"] == close(0.45)


def test_allocate(run):
    found = run(f"{DIESEL} --inverse mode=0.25 --save allocated.yaml --format json")
    assert (found["met"], found["allocation"][0]["rate"]) == (False, close(4.463e-4, 0.005))
    assert run("analyze allocated.yaml --format json")["probability"] == found["probability"]
    agree = run("allocate diesel_generator --reliability 0.982 --method agree --format json")
    assert agree["allocation"][0]["reliability"] == close(0.9850, 2e-4)
    equal = run("allocate small.yaml --reliability 0.81 --time 1 --method equal --unit G --unit C --format json")
    assert (equal["met"], equal["allocation"][0]["reliability"]) == (True, close(0.9))


def test_an_allocation_that_cannot_be_checked_says_so(run):
    line = "allocate cooling_loop --reliability 0.99 --method equal --unit 'train A'"
    assert "not checked" in run(line)
    assert run(f"{line} --format json")["met"] is None
    assert "shares 'no power'" in run(f"{line} --save never.yaml", 2)


def test_redundancy(run):
    assert run(f"redundancy {MEMBER} --demand 5.6 --format json")["performance"] == close(5.805)
    found = run(f"redundancy small.yaml {MEMBER} --demand 5.6 --replace C --save more.yaml --format json")
    assert (
        found["probability_after"] == run("analyze more.yaml --format json")["probability"] == close(1 - 0.98 * 0.936)
    )
    found = run("redundancy three_subsystems --group S1 --group S2 --group S3 --demand 5.6 --each --format json")
    assert [row["count"] for row in found["groups"]] == [3, 5, 3]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{DIESEL} --inverse mode=0.15", "sum to 0.9"),
        (f"{DIESEL} --direct cost=0.25", "'cost' is given twice"),
        (f"{DIESEL} --method agree", "--direct has no effect"),
        ("allocate diesel_generator --reliability 0.9", "name the criteria"),
        ("allocate small.yaml --reliability 0.9 --method equal", "Give --time"),
        ("factorial small.yaml --factor A=0.3,0.1", "wrong way round"),
        ("factorial small.yaml --factor A", "NAME=LOW,HIGH"),
        ("factorial small.yaml --factors none.csv", "none.csv"),
        (f"{DESIGN} --runs 2", "too few"),
        ("uncertainty small.yaml", "--error-factor"),
        ("uncertainty small.yaml --error-factor 10", "outside 0 to 1"),
        ("uncertainty small.yaml --distribution beta(alpha=1,beta=2)", "is not of the form NAME="),
        (f"redundancy {MEMBER} --demand 7", "no number of members"),
        (f"redundancy {MEMBER} --demand 5 --save x.yaml", "--save needs a model"),
        (f"redundancy small.yaml {MEMBER} --demand 5", "--replace"),
        ("redundancy small.yaml --demand 5", "give either"),
    ],
)
def test_mistakes(line, message, run):
    assert message in run(line, 2)
