"""Each kind of plan against exact enumeration, on random networks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import conditionals, network, random_likelihoods, random_nodes, random_table, ranked_assignments, worlds
from numpy.testing import assert_allclose

from bnfta.inference import Engine

pytestmark = [
    pytest.mark.parametrize("method", ["auto", "junction_tree", "diagram"]),
    pytest.mark.parametrize("family", ["logic", "counters", "mixed"]),
    pytest.mark.filterwarnings("error"),
]
seeds = given(seed=st.integers(0, 2**32))
quick = settings(max_examples=15, deadline=None, derandomize=True)


def draw(seed, family, method):
    rng = np.random.default_rng(seed)
    nodes = random_nodes(rng, family)
    return rng, nodes, random_likelihoods(rng, nodes), Engine(network(nodes), method=method)


def check(result, row, nodes, likelihoods, scale=1):
    possible = worlds(nodes, likelihoods)
    total = sum(weight for _, weight in possible)
    if scale == 1:
        assert_allclose(result.probability[row], float(total), rtol=1e-12)
    expected = np.log(float(total)) + len(likelihoods) * np.log(scale) if total else -np.inf
    assert_allclose(result.log_probability[row], expected, rtol=1e-12, atol=1e-12)
    for name, posterior in result.posteriors.items():
        joint = [sum(w for world, w in possible if world[name] == state) for state in range(len(nodes[name][1]))]
        assert_allclose(posterior[row], [float(p / total) if total else 0 for p in joint], rtol=1e-10)


@quick
@seeds
def test_posteriors(seed, family, method):
    rng, nodes, likelihoods, engine = draw(seed, family, method)
    for asked in (list(nodes), [name for name in nodes if rng.random() < 0.2], []):
        result = engine.evaluate(likelihoods, posteriors=asked)
        assert list(result.posteriors) == asked
        check(result, 0, nodes, likelihoods)


@quick
@seeds
def test_evidence_that_underflows(seed, family, method):
    _, nodes, likelihoods, engine = draw(seed, family, method)
    tiny = {name: weights * 1e-200 for name, weights in likelihoods.items()}
    check(engine.evaluate(tiny, posteriors=list(nodes)), 0, nodes, likelihoods, 1e-200)


@quick
@seeds
def test_batches_of_evidence_and_tables(seed, family, method):
    rng, nodes, likelihoods, engine = draw(seed, family, method)
    batch = {name: np.array([rng.permutation(weights) for _ in range(9)]) for name, weights in likelihoods.items()}
    changed = [str(name) for name in rng.choice(list(nodes), 2)]
    tables = {name: np.array([random_table(rng, nodes[name][1].shape) for _ in range(9)]) for name in changed}
    result = engine.evaluate(batch, posteriors=list(nodes)[::2], tables=tables)
    for row in (0, 8):
        case = nodes | {name: (nodes[name][0], tables[name][row]) for name in tables}
        check(result, row, case, {name: weights[row] for name, weights in batch.items()})


@quick
@seeds
def test_derivatives_and_contrasts(seed, family, method):
    _, nodes, likelihoods, engine = draw(seed, family, method)
    roots = [name for name, (parents, _) in nodes.items() if not parents][:3]
    derivatives = engine.evaluate(likelihoods, derivatives=roots).derivatives
    contrasts = engine.contrasts(likelihoods, roots)
    for root in roots:
        exact = conditionals(nodes, likelihoods, root)
        assert_allclose(np.exp(derivatives[root][0]), [float(p) for p in exact], rtol=1e-11)
        assert_allclose(contrasts[root][0], [float(p - exact[0]) for p in exact], rtol=1e-10)


@quick
@seeds
def test_most_probable(seed, family, method):
    rng, nodes, likelihoods, engine = draw(seed, family, method)
    roots = [name for name, (parents, _) in nodes.items() if not parents]
    for names in (roots, list(nodes), [name for name in nodes if rng.random() < 0.3]):
        exact = ranked_assignments(nodes, likelihoods, names)
        best = engine.most_probable(likelihoods, names, 5)
        keys = [tuple(assignment[name] for name in names) for assignment, _ in best]
        assert len(set(keys)) == len(keys)
        assert_allclose([total for _, total in best], list(exact.values())[:5], atol=1e-10)
        assert_allclose([total for _, total in best], [exact[key] for key in keys], atol=1e-10)
