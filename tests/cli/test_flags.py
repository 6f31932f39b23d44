"""No argument is lost or misread on its way into a command."""

import io
import json
import shlex

import pytest
from kit import close, gate, tree

import bnfta
from bnfta.cli import main


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    supply = {"states": [0, 0.5, 1], "state_labels": ["fine", "p=low", "dead"], "degree": 0.2}
    bnfta.save(tree({"x=y": 0.1, "S": supply}, T=gate("or", "x=y", "S")), "m.yaml")

    def command(line, answers="", status=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(answers))
        assert main(shlex.split(line)) == status
        return "".join(capsys.readouterr())

    return command


@pytest.mark.parametrize(
    ("finding", "probability"),
    [("x=y=ok", 1 / 3), ("S=p=low", 1), ("T=likelihood:ok=0.2:failed=0.7", 0.28 / (0.28 + 0.12))],
)
def test_both_sides_of_a_finding_may_hold_an_equals_sign(run, finding, probability):
    found = json.loads(run(f"analyze m.yaml -e {finding} --format json"))
    assert (found["probability"], found["findings"]) == (close(probability), [finding])


def test_the_dialogue_takes_such_findings_too(run):
    out = run("diagnose m.yaml -i", "skip\np=low\nx=y=ok\nforget x=y\n")
    assert "Not taken" not in out
    assert out.count("T=failed, S=p=low\n") == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze m.yaml --data a.csv --data b.csv", "--data is given twice"),
        ("analyze m.yaml --top S --state 0.5 --state 1", "--state is given twice"),
        ("analyze m.yaml --degree S=0.1 --degree S=0.9", "both 0.1 and 0.9"),
        ("diagnose m.yaml -e T=failed S=ok", "Repeat the flag before each"),
        ("diagnose m.yaml --cases ''", "--cases is empty"),
        ("analyze m.yaml --format json -o r.csv", "--format json does not fit r.csv"),
        ("analyze m.yaml --times 1,2 --mttf --format csv", "CSV holds one table"),
    ],
)
def test_what_would_be_lost_is_refused(run, line, message):
    assert message in run(line, status=2)
