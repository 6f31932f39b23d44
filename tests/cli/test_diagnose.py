"""The commands `diagnose`, with its dialogue, and `learn`."""

import io
import json
import math
import shlex

import pandas as pd
import pytest
from kit import close, gate, rates, tree

import bnfta
from bnfta.cli import main


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line where small.yaml is T = (A and B) or C, with an event D that T does not need."""
    monkeypatch.chdir(tmp_path)
    gates = {"T": gate("or", "G", "C"), "G": gate("and", "A", "B")}
    bnfta.save(tree({"A": 0.1, "B": 0.2, "C": 0.3, "D": 0.5}, **gates), "small.yaml")
    bnfta.save(tree(rates(A=0.1, B=0.2), 2, T=gate("or", "A", "B")), "timed.yaml")

    def command(line, answers="", status=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(answers.replace(";", "\n")))
        assert main(shlex.split(line)) == status
        out, err = capsys.readouterr()
        return out if "--format" in line and not status else out + err

    return command


def proposals(out):
    return [line.split()[1].rstrip(":") for line in out.splitlines() if line.startswith("Check ")]


def test_every_result_as_json(run):
    asked = "--gates --posterior G --explanations 1 --next-checks --repair-order --consistency --after C=ok"
    found = json.loads(run(f"diagnose small.yaml {asked} --cost C=5 --test A=0.5:0.5 --format json"))
    assert [found["evidence_probability"], found["probability_after"]] == close([0.314, 0.02 / 0.314])
    assert found["ranking"][0]["posterior"] == close(0.3 / 0.314)
    assert found["gates"][1]["posterior"] == found["posterior"][1]["probability"] == close(0.02 / 0.314)
    assert found["explanations"][0]["probability"] == close(0.108 / 0.314)
    assert [row["event"] for row in found["next_checks"]] == ["B", "C", "A", "D"]
    assert [row["event"] for row in found["repair_order"]] == ["B", "C", "A", "D"]
    assert found["consistency"][0]["alone"] == close(0.314)


def test_findings_add_up_and_a_what_if_is_shown(run):
    out = run("diagnose small.yaml -e A=alarm:0.9:0.1 -e A=alarm:0.9:0.1 --what-if C=ok")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert {"What if C=ok", "A 0.1 0.9 9"} <= set(lines)
    assert "add the finding T=failed" in out


def test_csv_holds_the_table_that_was_asked_for(run):
    table = pd.read_csv(io.StringIO(run("diagnose timed.yaml -e B=ok --prognosis 0,1 --replaced A --format csv")))
    assert list(table["probability"]) == close([0, -math.expm1(-0.3)])


def test_cases_keep_the_good_rows(run, tmp_path):
    (tmp_path / "log.csv").write_text("C\nok\nbroken\n")
    assert "log.csv, line 3" in run("diagnose small.yaml --cases log.csv")
    assert "warning: log.csv, line 3" in run("diagnose small.yaml --cases log.csv -e T=failed -o out.csv")
    assert list(pd.read_csv("out.csv").loc[0, ["case", "evidence_probability", "A"]]) == close([2, 0.014, 1])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-e a=failed", "Did you mean 'A'"),
        ("-e A", "NODE=FINDING"),
        ("-e G=failed -e A=ok -e C=ok", "together: 'G' is failed, 'A' is ok."),
        ("--cost A=1", "--cost has no effect"),
        ("-i --format json", "--interactive cannot be combined with --format"),
        ("--gates --next-checks --format csv", "CSV holds one table"),
        ("--what-if A=ok --what-if A=failed", "both ok and failed"),
        ("-i --test A=0.9", "detection and false-alarm"),
    ],
)
def test_mistakes(run, flags, message):
    assert message in run(f"diagnose small.yaml {flags}", status=2)


def test_the_dialogue_ends_once_the_findings_are_explained(run):
    out = run("diagnose small.yaml -i", "ok;quit")
    assert proposals(out) == ["B"]
    assert "Found to have failed: C. The findings point to no further check." in out


def test_the_dialogue_survives_bad_answers_and_takes_answers_back(run):
    out = run("diagnose small.yaml -i", "undo;maybe;;skip;undo;failed;B=ok;forget B;help;explain;checks;fit")
    assert proposals(out) == ["B", "A", "B", "A", "B"]
    assert out.count("Not taken") == 3
    assert all(words in out for words in ("forget NODE", "Explanations", "Next checks", "Consistency"))


def test_the_answer_to_an_imperfect_test_is_its_verdict(run):
    out = run("diagnose small.yaml -i --test B=0.9:0.2 --cost B=0.01", "ok")
    assert "B=quiet:0.9:0.2" in out
    assert proposals(out) == ["B", "A"]


def test_learn_writes_the_new_model_only_when_asked(run, tmp_path):
    (tmp_path / "counts.csv").write_text("event,failures,demands\nA,3,20\n")
    assert "Add --save" in run("learn small.yaml --counts counts.csv")
    found = json.loads(run("learn small.yaml --counts counts.csv --save new.yaml --format json"))
    assert found["events"][0]["posterior"] == bnfta.compile(bnfta.load("new.yaml")).probability("A") == close(0.14)
    (tmp_path / "counts.csv").write_text("event,failures,demands\nA,3,20\nB,3,2\n")
    assert "line 3" in run("learn small.yaml --counts counts.csv --save other.yaml", status=2)
    assert not (tmp_path / "other.yaml").exists()


def test_learn_rules_from_cases(run, tmp_path):
    (tmp_path / "cases.csv").write_text("x2,x3,y1\n0,0.5,1\n")
    table = pd.read_csv(io.StringIO(run("learn dcs_channel --cases cases.csv --prior-cases 4 --format csv")))
    assert list(table["posterior"]) == close([0.64, 0.36])
