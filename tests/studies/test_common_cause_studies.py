"""A pair of pumps with a beta factor, in every kind of result. P(T) = c + (1 - c) a², with c = βq and a = q - c."""

import pytest
from kit import close, document, gate
from scipy.integrate import dblquad

import bnfta
from bnfta import studies


def top(q=0.02, beta=0.1):
    return beta * q + (1 - beta * q) * ((1 - beta) * q) ** 2


def pumps(model="beta", factors=(0.1,), **more):
    groups = {"pumps": {"model": model, "members": ["A", "B"], "factors": list(factors)}}
    source = document(dict.fromkeys("AB", 0.02), T=gate("and", *"AB")) | {"common_causes": groups} | more
    return bnfta.compile(bnfta.FaultTree.from_dict(source))


def test_the_cause_is_a_node_in_importance_cut_sets_and_diagnosis():
    pair = pumps()
    assert "[A B]" in pair.network
    importance = pair.importance(["birnbaum", "fussell_vesely"]).loc["[A B]"]
    assert list(importance) == close([1 - 0.018**2, 0.002 / top()])
    sets = pair.cut_sets().top(5)
    assert dict(zip(sets["events"], sets["probability"], strict=True)) == close(
        {("[A B]",): 0.002, ("[A]", "[B]"): 0.018**2}
    )
    ranking = pair.diagnose().ranking
    assert (ranking.index[0], ranking["posterior"].iloc[0]) == ("[A B]", close(0.002 / top()))
    assert pair.probability("B", evidence={"A": True}) == close(top() / (1 - 0.998 * 0.982))


def test_a_design_over_the_data_and_the_factor():
    runs = studies.factorial(pumps(), {"pumps": (0.01, 0.1), "pumps.factors[0]": (0, 0.3)}).runs
    assert list(runs["probability"]) == close(list(top(runs["pumps"], runs["pumps.factors[0]"])))
    assert studies.factorial(pumps(), {"[A B]": (0, 0.2)}).effects["[A B]"] == close(0.1 * (1 - 0.018**2))


def test_joint_importance_of_the_causes():
    assert list(studies.joint_importance(pumps()).loc["[A]", ["[B]", "[A B]"]]) == close([0.998, -0.018])


def test_uncertain_data_and_factor():
    study = studies.uncertainty(pumps(), {"pumps": "uniform(0, 1)", "pumps.factors[0]": "uniform(0, 1)"})
    assert set(study.inputs.index) == {"pumps.factors[0]", "pumps"}
    assert abs(study.mean - dblquad(top, 0, 1, 0, 1)[0]) < 4 * study.error < 0.01


def test_an_error_factor_draws_once_for_the_group():
    ((name, row),) = studies.tornado(pumps(), error_factor=3).iterrows()
    assert (name, row["at_high"], row["high"] / row["low"]) == ("pumps", close(top(row["high"])), close(9))


def test_a_factor_outside_0_to_1():
    with pytest.raises(bnfta.ModelError, match="group 'pumps'.*outside 0 to 1"):
        studies.uncertainty(pumps(), {"pumps.factors[0]": "normal(0.1, 0.1)"})


def test_phi_factors_must_keep_their_sum():
    with pytest.raises(bnfta.ModelError, match="do not sum to 1"):
        studies.factorial(pumps("phi", [0.9, 0.1]), {"pumps.factors[1]": (0, 0.2)})
    tied = pumps("phi", [{"sub": [1, "p"]}, "p"], parameters={"p": 0.1})
    assert studies.factorial(tied, {"p": (0, 0.2)}).effects["p"] == close((top(beta=0.2) - top(beta=0)) / 2)


@pytest.mark.parametrize("name", ["A", "[A B]"])
def test_a_member_has_no_rate_of_its_own(name):
    target = {"reliability": 0.9, "time": 1}
    with pytest.raises(bnfta.ModelError, match="common-cause group"):
        studies.check_allocation(pumps(), studies.allocate_equal([name], **target), **target)


def test_a_whole_group_can_be_a_unit_but_cannot_be_resized():
    target = {"reliability": 0.9, "time": 1}
    assert studies.check_allocation(pumps(), studies.allocate_equal(["T"], **target), **target).probability == close(
        0.1
    )
    with pytest.raises(bnfta.ModelError, match="present size"):
        studies.with_redundancy(pumps().tree, {"T": 3})
    with pytest.raises(bnfta.ModelError, match="Name the group, 'pumps'"):
        studies.factorial(pumps(), {"A": (0, 1)})
