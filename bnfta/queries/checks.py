"""What to do next: which inspection tells most, and which repair to try first.

The information of a check is the mutual information between its outcome and the state of the plant. A perfect
check reveals its node's state, so that is the entropy of the node's posterior. An imperfect one tells less.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from bnfta.frames import ResultFrame
from bnfta.queries.findings import Alarm
from bnfta.queries.suspects import Suspects, descending, suspect_gates
from bnfta.tree import values
from bnfta.tree.changes import as_names
from bnfta.tree.problems import Mistake, argument, show
from bnfta.tree.values import Array

if TYPE_CHECKING:
    from bnfta.queries.diagnosis import Diagnosis

T = TypeVar("T")


def next_checks(
    diagnosis: Diagnosis,
    costs: Mapping[str, float] | None = None,
    tests: Mapping[str, Alarm | tuple[float, float]] | None = None,
    gates: bool | Iterable[str] = False,
) -> pd.DataFrame:
    """Inspections, best first: the information of each in bits, and the probability that its node has failed.

    With `costs` by node, the order is by information per cost; a node that is not named costs 1. `tests` gives the
    detection and false-alarm probabilities of imperfect checks. `gates` makes all gates test points, or those
    listed; so does naming a gate in `costs` or `tests`.
    """
    prices, alarms = _by_node(diagnosis, "costs", cost, costs), _by_node(diagnosis, "tests", imperfect_test, tests)
    points = _parts(diagnosis, [*_test_points(diagnosis, gates), *prices, *alarms])
    states = diagnosis._states(points)
    information, failed = _entropies(points, states), points.failed(states)
    for position, name in enumerate(points.names):
        if name in alarms:
            information[position] = _test_information(states[points.starts[position]], failed[position], alarms[name])
    columns = {"information": information, "probability": failed}
    if costs is None:
        return _best_first(diagnosis, points, columns, "information")
    columns["cost"] = np.array([prices.get(name, 1.0) for name in points.names])
    columns["information_per_cost"] = information / columns["cost"]
    return _best_first(diagnosis, points, columns, "information_per_cost")


def repair_order(diagnosis: Diagnosis, costs: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Repairs in the order of probability over cost, which is cheapest on average where there is a single fault.

    An event that `costs` does not name costs 1. A gate that it names is listed too, as a unit replaced whole.
    """
    prices = _by_node(diagnosis, "costs", cost, costs)
    parts = _parts(diagnosis, list(prices))
    columns = {"probability": parts.failed(diagnosis._states(parts))}
    columns["cost"] = np.array([prices.get(name, 1.0) for name in parts.names])
    columns["probability_per_cost"] = columns["probability"] / columns["cost"]
    return _best_first(diagnosis, parts, columns, "probability_per_cost")


def cost(raw: object) -> float:
    amount = values.number(raw)
    if amount <= 0:
        raise Mistake(f"{amount:g} is not above 0. Give a positive cost, in any unit.")
    return amount


def imperfect_test(raw: Any) -> Alarm:
    if isinstance(raw, Alarm):
        return raw
    if not values.is_list(raw) or len(raw) != 2:
        raise Mistake(f"found {show(raw)}. Give the detection and false-alarm probabilities, such as (0.9, 0.05).")
    return Alarm(*raw)


def _by_node(diagnosis: Diagnosis, what: str, parse: Callable[[Any], T], given: Any) -> dict[str, T]:
    if given is None:
        return {}
    given = argument(what, lambda raw: values.by_name(raw, "a dictionary by event or gate"), given)
    tree = diagnosis.model._expanded
    return {tree[name].name: argument(f"{what} of {name!r}", parse, raw) for name, raw in given.items()}


def _test_points(diagnosis: Diagnosis, gates: Any) -> list[str]:
    if isinstance(gates, bool | np.bool_):
        return suspect_gates(diagnosis.model, diagnosis._evidence).names if gates else []
    names = argument("gates", as_names, gates)
    return [diagnosis.model._expanded[name].name for name in names]


def _parts(diagnosis: Diagnosis, further: Sequence[str]) -> Suspects:
    """What can be inspected or repaired: the events, with the members of common-cause groups for their causes."""
    model, suspects = diagnosis.model, diagnosis._suspects
    names = suspects.names
    if model.tree.common_causes:
        listed = {*names, *suspect_gates(model, diagnosis._evidence).names}
        names = [name for name in model.tree.events if name in listed]
    names = list(dict.fromkeys([*names, *further]))
    return suspects if names == suspects.names else Suspects(model, names)


def _best_first(diagnosis: Diagnosis, nodes: Suspects, columns: dict[str, Array], key: str) -> pd.DataFrame:
    order, levelled = descending(columns[key])
    order = order[np.argsort(nodes.bystanders(diagnosis._evidence)[order], kind="stable")]
    ordered = {name: column[order] for name, column in (columns | {key: levelled}).items()}
    return ResultFrame(ordered | {"label": nodes.labels[order]}, nodes.index[order].rename("event"))


def _entropies(nodes: Suspects, states: Array) -> Array:
    """The entropy of each node in bits. A state near 1 gets its logarithm from the others, which have more digits."""
    dominant = states > 0.75
    others = np.repeat(np.add.reduceat(np.where(dominant, 0, states), nodes.starts), nodes.sizes)
    logarithms = np.where(dominant, np.log1p(-others * dominant), np.log(np.where(states > 0, states, 1)))
    return np.asarray(np.add.reduceat(-states * logarithms, nodes.starts) / math.log(2) + 0.0)


def _test_information(sound: float, failed: float, test: Alarm) -> float:
    """The mean divergence of the outcome in a state from the outcome overall, as a sum of terms of one sign."""
    total = 0.0
    for if_sound, if_failed in ((test.false_alarm, test.detection), (1 - test.false_alarm, 1 - test.detection)):
        overall = sound * if_sound + failed * if_failed
        total += sound * _divergence(if_sound, overall, failed * (if_failed - if_sound)) if sound else 0
        total += failed * _divergence(if_failed, overall, sound * (if_sound - if_failed)) if failed else 0
    return total / math.log(2)


def _divergence(p: float, q: float, gap: float) -> float:
    """p log(p / q) - p + q, where `gap` is q - p without cancellation."""
    if p == 0:
        return q
    return max(0.0, gap - p * (math.log1p(gap / p) if abs(gap) < p / 2 else math.log(q / p)))
