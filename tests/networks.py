"""Small Bayesian networks for the tests of the engine, and their answers by exact enumeration."""

import itertools
import math
from fractions import Fraction

import numpy as np
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork


def network(nodes):
    """A pgmpy network from {name: (parents, table)}, with parents listed first."""
    result = DiscreteBayesianNetwork()
    result.add_nodes_from(nodes)
    for name, (parents, table) in nodes.items():
        table = np.asarray(table, float)
        for parent in parents:
            result._succ[parent][name] = result._pred[name][parent] = {}  # add_edge searches for a cycle
        result.cpds.append(TabularCPD(name, len(table), table.reshape(len(table), -1), parents, table.shape[1:]))
    return result


def event(p):
    return [], np.array([1 - p, p])


def function(rule, parents, shape=None, states=2):
    """A deterministic node: `rule` maps the parents' states to its own."""
    shape = shape or [2] * len(parents)
    table = np.zeros((states, *shape))
    for index in np.ndindex(*shape):
        table[(int(rule(index)), *index)] = 1
    return list(parents), table


def random_nodes(rng, family):
    """Up to 7 roots and 9 other nodes: "logic" is Boolean, "counters" deterministic, "mixed" anything."""
    if family == "modular":
        return modular_nodes(rng)
    nodes = {}
    for i in range(rng.integers(1, 8 if family != "mixed" else 5)):
        states = rng.choice([1, 2, 2, 2, 3, 5]) if family == "mixed" else 2
        prior = rng.random(states) * 10.0 ** -rng.choice([0, 0, 3, 12], states) * (rng.random(states) > 0.1)
        prior[rng.integers(states)] += 0.1
        nodes[f"x{i}"] = [], prior / prior.sum()
    noisy = 0
    for i in range(rng.integers(1, 10)):
        parents = [str(name) for name in rng.choice(list(nodes), min(len(nodes), rng.integers(1, 4)), replace=False)]
        shape = [len(nodes[parent][1]) for parent in parents]
        kind = rng.integers({"logic": 7, "counters": 11, "mixed": 14}[family])
        if kind < 6:
            rule = [any, all, any, all, lambda s: not any(s), lambda s: sum(s) % 2][kind]
            nodes[f"g{i}"] = function(rule, parents, shape)
        elif kind in (6, 7):
            states = 2 if kind == 6 else 3
            nodes[f"g{i}"] = function(lambda s, k=states: rng.integers(k), parents, shape, states)
        elif kind < 10:
            nodes[f"g{i}"] = function(lambda s: min(sum(s), 2), parents, shape, 3)
        elif kind == 10 or noisy == 3:
            nodes[f"g{i}"] = function(max, parents, shape, max(shape))
        else:
            noisy += 1
            nodes[f"g{i}"] = parents, random_table(rng, (rng.integers(2, 4), *shape))
    return nodes


def random_table(rng, shape):
    table = rng.random(shape) * (rng.random(shape) > 0.3)
    table[0] += table.sum(axis=0) == 0
    return table / table.sum(axis=0)


def random_likelihoods(rng, nodes):
    """Hard and soft findings on a few nodes, the last gate among them as a rule."""
    names = [name for name in nodes if rng.random() < (0.8 if name == list(nodes)[-1] else min(0.25, 2 / len(nodes)))]
    sizes = {name: len(nodes[name][1]) for name in names}
    return {name: np.eye(k)[rng.integers(k)] if rng.random() < 0.5 else 3 * rng.random(k) for name, k in sizes.items()}


def worlds(nodes, likelihoods):
    """Every possible assignment of all nodes with its exact weight, columns summing to exactly 1."""
    partial = [({}, Fraction(1))]
    for name, (parents, table) in nodes.items():
        weights = [Fraction(w) for w in likelihoods.get(name, np.ones(len(table)))]
        outcomes = {}
        for index in np.ndindex(table.shape[1:]):
            column = [Fraction(p) for p in table[(slice(None), *index)].tolist()]
            largest = column.index(max(column))
            column[largest] += 1 - sum(column)
            outcomes[index] = [(s, p * weights[s]) for s, p in enumerate(column) if p and weights[s]]
        partial = [
            ({**world, name: state}, weight if p == 1 else weight * p)
            for world, weight in partial
            for state, p in outcomes[tuple([world[parent] for parent in parents])]
        ]
    return partial


def conditionals(nodes, likelihoods, root):
    """P(evidence | root = j) for each j, exactly, without the root's own likelihood."""
    others = {name: weights for name, weights in likelihoods.items() if name != root}
    certain = np.eye(len(nodes[root][1]))
    return [sum(weight for _, weight in worlds({**nodes, root: ([], row)}, others)) for row in certain]


def ranked_assignments(nodes, likelihoods, names):
    """{states of `names`: log P(states, evidence)}, most probable first."""
    totals = {}
    for world, weight in worlds(nodes, likelihoods):
        key = tuple(world[name] for name in names)
        totals[key] = totals.get(key, 0) + weight
    return {key: math.log(total) for key, total in sorted(totals.items(), key=lambda item: -item[1])}


def all_pairs(count, p=0.1):
    """Some pair of `count` events has failed: a junction tree needs them all in one table."""
    nodes = {f"x{i}": event(p) for i in range(count)}
    last = None
    for i, j in itertools.combinations(range(count), 2):
        pair = [f"x{i}", f"x{j}"]
        nodes[f"g{i}_{j}"] = function(lambda s: all(s[:2]) or any(s[2:]), [*pair, last] if last else pair)
        last = f"g{i}_{j}"
    nodes["T"] = function(any, [last])
    return nodes


def modular_nodes(rng):
    """Random logic, twice over, beneath a ladder of gates that each have events of their own: parts within parts."""
    nodes, tops = {}, []
    for side in "ab":
        events = [f"{side}{i}" for i in range(3)]
        nodes |= {name: event(rng.random()) for name in events}
        for i in range(3):
            nodes[f"{side}g{i}"] = function([any, all][rng.integers(2)], events[:i] + events[i + 1 :])
        table = rng.integers(2, size=(2, 2, 2))
        nodes[side] = function(table.__getitem__, [f"{side}g{i}" for i in range(3)])
        tops.append(side)
    for i in range(2):
        nodes[f"x{i}"] = event(rng.random())
        inputs = [f"x{i}", tops.pop(), *([tops.pop()] if tops and rng.random() < 0.5 else [])]
        signs, negated = rng.integers(2, size=len(inputs)), rng.integers(2)
        nodes[f"T{i}"] = function(lambda s, signs=signs, negated=negated: all(s ^ signs) ^ negated, inputs)
        tops.append(f"T{i}")
    return nodes


def tangled_model(events, seed=0):
    """A native model with an AND of 4 ORs for each event, each OR of 3 events at random: no order or cut helps."""
    rng = np.random.default_rng(seed)
    gates = {
        f"g{i}": {"type": "or", "inputs": [f"x{j}" for j in rng.choice(events, 3, replace=False)]}
        for i in range(4 * events)
    }
    return {
        "format": 1,
        "top": "T",
        "events": {f"x{i}": {"probability": 0.5} for i in range(events)},
        "gates": {"T": {"type": "and", "inputs": list(gates)}, **gates},
    }
