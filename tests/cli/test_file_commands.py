"""The commands convert, template and schema."""

import json
import re
from itertools import pairwise

import pytest

import bnfta
from bnfta.cli import main
from bnfta.formats.tables import read_table

MODELS = ["yaml", "json", "csv", "xlsx", "xml", "dft"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return main(line.split())


def test_a_template_goes_through_every_format():
    assert run("template 0.xlsx") == 0
    files = ["0.xlsx", *(f"{number}.{suffix}" for number, suffix in enumerate(MODELS, 1))]
    for source, target in pairwise(files):
        assert run(f"convert {source} {target}") == 0
    first, last = (bnfta.compile(bnfta.load(file), time=720).probability() for file in (files[0], files[-1]))
    assert last == pytest.approx(first, rel=1e-12)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_templates_hold_one_model(suffix):
    assert run("template m.yaml") == run(f"template m.{suffix}") == 0
    assert bnfta.load(f"m.{suffix}") == bnfta.load("m.yaml")
    assert bnfta.load("m.yaml").warnings() == []


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", ["standby", "dcs_channel"])
def test_a_table_of_a_models_own_data_changes_nothing(name, suffix):
    assert run(f"template d.{suffix} --data-for {name}") == run(f"convert {name} m.json --data d.{suffix}") == 0
    assert bnfta.load("m.json") == bnfta.example(name)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_table_for_a_model_of_logic_alone_lists_what_it_lacks(suffix, tmp_path):
    events = "events: {A: {label: Pump}, C: {probability: 0.1}}"
    (tmp_path / "m.yaml").write_text(events + "\ngates: {T: {type: or, inputs: [A, B, C]}}")
    assert run(f"template d.{suffix} --data-for m.yaml") == 0
    assert [row.cells for row in read_table(f"d.{suffix}").rows] == [("A", "", "", "Pump"), ("B", "", "", "")]


@pytest.mark.parametrize("line", ["importance m.csv -o m.csv", "analyze cooling_loop --data m.csv -o ./m.csv"])
def test_results_never_replace_an_input(line, tmp_path, capsys):
    run("template m.csv")
    before = (tmp_path / "m.csv").read_bytes()
    assert run(line) == 2
    assert "also an input" in capsys.readouterr().err
    assert (tmp_path / "m.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("validate t.csv", "name,type,inputs,probability\nA,,,0,5\nB,,,7\nT,or,A;B;X"),
        ("validate cooling_loop --data t.csv", "name,probability\nnothing,0.1\ngrid,7\nbreaker,x"),
    ],
)
def test_validate_lists_every_mistake_of_a_table(line, text, tmp_path, capsys):
    (tmp_path / "t.csv").write_text(text)
    assert run(line) == 2
    assert re.findall(r"t.csv, line (\d)", capsys.readouterr().err) == ["2", "3", "4"]


def test_convert_takes_top_time_and_data(tmp_path):
    (tmp_path / "d.csv").write_text("name,rate\nA,0.5")
    assert run("convert standby m.yaml --top B_lost --time 2d --data d.csv") == 0
    changes = {"top": "B_lost", "mission_time": 48, "events": {"A": {"rate": 0.5}}}
    assert bnfta.load("m.yaml") == bnfta.example("standby").replace(**changes)


def test_convert_warns_that_a_sliced_network_is_not_extrapolated(capsys):
    assert run("convert standby_pair m.net") == 0
    assert "error of that slicing" in capsys.readouterr().out


def test_convert_to_a_network_tells_the_new_names(tmp_path, capsys):
    assert run("template m.yaml") == run("convert m.yaml m.bif") == 0
    assert "'pump A' is pump_A" in capsys.readouterr().out
    assert "variable pump_A" in (tmp_path / "m.bif").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("convert m.yaml m.doc", ".xdsl"),
        ("convert m.yaml m.yaml", "also an input"),
        ("convert m.yaml m.json --slices 4", "--slices is about a network"),
        ("convert dcs_channel m.dft", "cannot express"),
        ("template m.yaml", "exists already"),
        ("template d.json --data-for m.yaml", ".csv or .xlsx"),
    ],
)
def test_refusals_write_nothing(line, cause, tmp_path, capsys):
    run("template m.yaml")
    before = (tmp_path / "m.yaml").read_bytes()
    assert run(line) == 2
    assert cause in capsys.readouterr().err
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_schema(tmp_path, capsys):
    assert run("schema") == run("schema -o s.json") == 0
    printed = capsys.readouterr().out
    assert printed == (tmp_path / "s.json").read_text()
    assert "events" in json.loads(printed)["properties"]
