"""Results as CSV, JSON and Excel."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bnfta
from bnfta.formats.results import results_text, save_results
from bnfta.formats.tables import read_table

TABLE = pd.DataFrame(
    {"rrw": [0.1 + 0.2, np.inf, np.nan], "set": [("=A1", "a,b"), (), ("c",)], "count": [1, -2, 3]},
    index=pd.Index(["=1+1", "007", "é"], name="event"),
)


def test_json_is_strict_and_exact():
    text = results_text({"top": "T", "time": np.float64(24)}, {"importance": TABLE}, "json")
    assert json.loads(text, parse_constant=pytest.fail) == {
        "top": "T",
        "time": 24,
        "importance": [
            {"event": "=1+1", "rrw": 0.1 + 0.2, "set": ["=A1", "a,b"], "count": 1},
            {"event": "007", "rrw": "inf", "set": [], "count": -2},
            {"event": "é", "rrw": None, "set": ["c"], "count": 3},
        ],
    }


def test_csv_guards_text_but_not_numbers():
    assert results_text({}, {"importance": TABLE}, "csv").splitlines() == [
        "event,rrw,set,count",
        '\'=1+1,0.30000000000000004,"\'=A1, ""a,b""",1',
        "007,inf,,-2",
        "é,,c,3",
    ]
    assert results_text({"top": "T", "time": None, "exact": True}, {}, "csv") == "top,time,exact\nT,,true\n"


def test_an_index_shows_unless_it_only_counts():
    frame = pd.DataFrame({"event": [0.5]})
    assert results_text({}, {"t": frame}, "csv") == "event\n0.5\n"
    pairs = pd.MultiIndex.from_tuples([("x", "1")], names=["event", "state"])
    assert results_text({}, {"t": frame.set_axis(pairs)}, "csv") == "event,state,event_\nx,1,0.5\n"


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_names_come_back_unchanged(suffix, tmp_path):
    save_results({}, {"importance": TABLE}, tmp_path / f"r.{suffix}")
    assert [row.cells[0] for row in read_table(tmp_path / f"r.{suffix}").rows] == list(TABLE.index)


def test_a_workbook_has_a_sheet_for_each_table(tmp_path):
    save_results({"top": "=T"}, {"a/b": TABLE, "A b": TABLE.iloc[:0]}, tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["a b", "2 A b", "summary"]
    assert book["a b"]["B2"].value == 0.1 + 0.2
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_an_unknown_suffix(tmp_path):
    with pytest.raises(bnfta.ModelError, match=".csv, .json, .xlsx"):
        save_results({}, {}, tmp_path / "r.pdf")
