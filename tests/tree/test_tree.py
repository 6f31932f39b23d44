"""Making, changing and copying trees."""

import pickle

import pytest
from hypothesis import given
from kit import close, document, gate, small, tree
from strategies import documents, multi_state_documents

import bnfta
from bnfta import Event, FaultTree, Gate


def probability(made):
    return bnfta.compile(made).probability()


@given(documents() | multi_state_documents())
def test_to_dict_is_the_inverse_of_from_dict(given_document):
    made = FaultTree.from_dict(given_document)
    assert FaultTree.from_dict(made.to_dict()).to_dict() == made.to_dict()
    assert probability(FaultTree.from_dict(made.to_dict())) == probability(made)


@pytest.mark.parametrize("name", bnfta.examples())
def test_examples_survive_pickling(name):
    assert pickle.loads(pickle.dumps(bnfta.example(name))) == bnfta.example(name)


def test_a_tree_cannot_be_changed_through_anything_it_hands_out():
    source = document({"A": 0.1, "B": 0.2}, T=gate("or", "A", "B"))
    made = FaultTree.from_dict(source)
    source["gates"]["T"]["inputs"].pop()
    made.to_dict()["events"]["A"]["probability"] = 1
    with pytest.raises(AttributeError):
        made.top = "A"
    with pytest.raises(TypeError):
        made.events["A"] = None
    assert probability(made) == close(0.28)


def test_operators_nest_and_share_events():
    a, b, c = (Event(name, probability=p) for name, p in zip("ABC", (0.1, 0.2, 0.3), strict=True))
    assert probability(FaultTree((a | b) & (a | c))) == close(0.154)
    assert probability(FaultTree(~a ^ b)) == close(0.9 * 0.8 + 0.1 * 0.2)
    assert probability(FaultTree(Gate("vote", "atleast", [a, b, c], k=2))) == close(0.098)
    with pytest.raises(bnfta.ModelError, match="Use &"):
        FaultTree(a and b)
    with pytest.raises(bnfta.ModelError, match="given twice"):
        FaultTree(a | Event("A", probability=0.5))


def test_replace_changes_a_copy():
    original = small().tree
    assert probability(original.replace(events={"C": 0})) == close(0.02)
    assert probability(original.replace(events={"G": True})) == 1
    assert probability(original.replace(gates={"G": {"type": "or"}})) == close(1 - 0.9 * 0.8 * 0.7)
    assert probability(original.replace(mission_time=2, events={"C": {"rate": 0}})) == close(0.02)
    assert probability(original) == close(0.314)
    with pytest.raises(bnfta.ModelError, match="unknown event 'c'. Did you mean 'C'"):
        original.replace(events={"c": 0})


def test_a_bare_number_does_not_turn_a_rate_into_a_probability():
    ageing = FaultTree(Event("A", rate=1e-4) & Event("B", weibull={"shape": 2, "scale": 9}), mission_time=24)
    with pytest.raises(bnfta.ModelError, match="event 'A' is given by its rate.*ambiguous"):
        ageing.replace(events={"A": 2e-4})
    assert probability(ageing.replace(events={"A": {"probability": 0.5}, "B": True})) == close(0.5)
    assert repr(ageing["B"]) == "<event 'B': weibull with shape=2.0, scale=9.0>"


def test_copies_are_independent_but_for_what_they_share():
    channel = small().tree
    both = [channel.subtree(prefix=prefix, shared=["C"]) for prefix in ("1.", "2.")]
    system = FaultTree(Gate("system", "and", both))
    assert set(system.events) == {"1.A", "1.B", "2.A", "2.B", "C"}
    assert probability(system) == close(0.3 + 0.7 * 0.02**2)


@pytest.mark.parametrize(
    ("written", "per_hour"),
    [("4.3 FIT", 4.3e-9), ("0.02/year", 0.02 / 8760), ("1,0E-04", 1e-4), ("2 per day", 1 / 12), ("3 FPMH", 3e-6)],
)
def test_rates_take_units(written, per_hour):
    assert tree({"A": {"rate": written}}, 1, T=gate("or", "A")).to_dict()["events"]["A"]["rate"] == close(per_hour)


def test_repeated_input_of_an_or_gate_counts_once():
    assert probability(tree({"A": 0.1}, T=gate("or", "A", "A"))) == close(0.1)


def test_unused_elements_are_listed():
    (warning,) = tree({"A": 0.1, "spare": 0.1}, T=gate("or", "A")).warnings()
    assert "event 'spare': it is unused" in warning


def test_several_top_events_must_be_chosen_from():
    made = FaultTree.from_dict({"events": {"A": {"probability": 0.1}}, "gates": {g: gate("or", "A") for g in "GH"}})
    with pytest.raises(bnfta.ModelError, match="G, H"):
        bnfta.compile(made)
    assert bnfta.compile(made, top="H").probability() == close(0.1)
