"""What is saved comes back the same, to the last digit and character."""

from pathlib import Path

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from kit import gate, tree
from strategies import multi_state_documents

import bnfta

SAMPLES = Path(__file__).parent / "samples"
SUFFIXES = ["yaml", "json", "csv", "xlsx"]
AWKWARD = [
    *["NO", "on", "null", "~", "007", "1e3", "1,5", "8.760", "0.5", "TRUE", "<<", "*", "&a", "!x", "#1", "? x", "- x"],
    *["=1+1", "+1", "-a", "@a", "'=1", "'", '"', '"a"', '"a', "a,b", "a, b", "a;b", "a|b", "a b", "a: b", "a\\", "[a]"],
    *["{a}", "<b>", "#N/A", "_x0041_", "_x005F_", "name", "type", "gate", "table", "default", "then", "P(0)", "a", "b"],
    *["泵", "é", "🔧", "a\u2028b", "a\xa0b", "a\x85b", "\ufeffa", "a\uffff", "sep=;", "rules", "when", "time"],
]
names = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=6)
texts = st.sampled_from([*AWKWARD, " a", "a\n", "a\r\nb", "a\tb", "\0", "a\x1a", 'a" ,b']) | st.text(max_size=8)


def through(original, path):
    bnfta.save(original, path)
    return bnfta.load(path)


@st.composite
def awkward_documents(draw):
    document = draw(multi_state_documents())
    old = [*document["events"], *document["gates"]]
    new = draw(st.lists(names.map(str.strip).filter(bool), min_size=len(old), max_size=len(old), unique=True))
    renamed = dict(zip(old, new, strict=True))
    for section in ("events", "gates"):
        for entry in document[section].values():
            entry["label"] = draw(texts)
            if "inputs" in entry:
                entry["inputs"] = [renamed[name] for name in entry["inputs"]]
            if "probability" in entry:
                entry["probability"] = draw(st.floats(0, 1))
                entry["attributes"] = {draw(st.sampled_from(new)): draw(texts)}
        document[section] = {renamed[name]: entry for name, entry in document[section].items()}
    return document | {"top": renamed["T"], "name": draw(texts)}


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(awkward_documents())
def test_random_models(suffix, tmp_path, document):
    try:
        original = bnfta.FaultTree.from_dict(document)
    except bnfta.ModelError:
        assume(False)  # the strategy may give a max gate's parent a state that it lacks
    copy = through(original, tmp_path / f"copy.{suffix}")
    assert copy.to_dict() == original.to_dict()
    assert [*copy.events, *copy.gates] == [*original.events, *original.gates]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_words_in_every_role(suffix, tmp_path):
    labelled = {"states": [0, 1], "probabilities": [0.5, 0.5]}
    words = [word for word in AWKWARD if word not in ("TRUE", "*")]
    events = {word: {**labelled, "state_labels": ["fine", word], "label": word} for word in words}
    gates = {
        f"{word}.": gate("rules", word, rules=[{"when": [word if word[0] not in "018" else 1], "then": 1}], default=0)
        for word in words
    }
    parameters = [word for word in AWKWARD if word != "time"]
    document = {
        "parameters": dict.fromkeys(parameters, 0.5),
        "events": events | {f"e{n}": {"probability": {"parameter": word}} for n, word in enumerate(parameters)},
        "tables": {word: {"rules": [{"when": ["*"], "then": 1}]} for word in AWKWARD},
        "gates": gates | {"T": gate("or", *words), "U": gate("or", "a, b"), "V": gate("or", "a", "b")},
    }
    original = bnfta.FaultTree.from_dict(document)
    assert through(original, tmp_path / f"copy.{suffix}").to_dict() == original.to_dict()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_key(suffix, tmp_path):
    original = bnfta.load(SAMPLES / "everything.yaml")
    assert through(original, tmp_path / f"copy.{suffix}").to_dict() == original.to_dict()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_the_first_release_still_open(suffix):
    saved = bnfta.load(SAMPLES / f"saved.{suffix}")
    assert saved.to_dict() == bnfta.load(SAMPLES / "everything.yaml").to_dict()
    assert saved.to_dict()["events"]["NO"]["probability"] == 0.1 + 0.2


def test_a_workbook_saved_by_libreoffice():
    """It keeps 15 digits, so only the numbers with more may differ."""
    saved, original = (bnfta.load(SAMPLES / name).to_dict() for name in ("libreoffice.xlsx", "everything.yaml"))
    for document in (saved, original):
        del document["events"]["NO"]["probability"], document["events"]["bearing"], document["events"]["vanne n°2"]
    assert saved == original


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_gate_too_wide_for_one_cell(suffix, tmp_path):
    events = {f"a rather long name for the component with the number {n}": 0.1 for n in range(700)}
    original = tree(events, T=gate("or", *events))
    assert through(original, tmp_path / f"copy.{suffix}") == original
