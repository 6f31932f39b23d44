"""Prognosis: the probability of failure over the coming hours, given the findings so far.

The findings hold now, at the model's time. Where no order of failures matters, each event moves on from its
present state by its own law, and a twin tree joins now and later; that covers repair, negation and many states.
Where order matters, a failure lasts, so the question is just whether the node fails by the later time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bnfta.compiler.timing import plan_timing
from bnfta.errors import ModelError
from bnfta.frames import ResultFrame
from bnfta.queries.forward import probabilities, state_mask
from bnfta.queries.solver import Evidence, Observation, joined
from bnfta.queries.twins import Twin
from bnfta.queries.what_if import ordered_nodes, refuse_in_order
from bnfta.tree import values
from bnfta.tree.content import Content, beneath, blame, influences
from bnfta.tree.events import LIFETIMES, BasicEvent
from bnfta.tree.expressions import MissionTime, Scope, Setting, leaves
from bnfta.tree.problems import Mistake, argument
from bnfta.tree.values import Array

if TYPE_CHECKING:
    from bnfta.queries.diagnosis import Diagnosis
    from bnfta.queries.model import Model


def prognosis(diagnosis: Diagnosis, hours: Any, node: str | None = None, replaced: Sequence[str] = ()) -> pd.DataFrame:
    """The probability that a node (the top event) is failed so many `hours` from now, for one number or a list.

    Now is the model's time. The events in `replaced` get new parts now, after the findings were made.
    """
    model, tree, evidence = diagnosis.model, diagnosis.model._expanded, diagnosis._evidence
    node = model.top if node is None else node
    mask, renewed = state_mask(model, node), _renewed(model, replaced)
    ahead = np.array(argument("hours", _durations, hours))
    aging = [name for name in influences(tree, [node]) if name in tree.events and _ages(tree, tree.events[name])]
    now = model.time or 0.0
    beyond = any(now < bound < math.inf for seen in evidence.values() for bound in seen.window or ())
    if beyond or not ordered_nodes(tree).isdisjoint(aging):
        if renewed:
            reason = "the order or the later time of failures matters here, so a new part cannot be put in"
            raise ModelError(f"replaced: {reason}. Leave it out, or hold the part sound with Model.what_if.")
        probability = _by_later_times(diagnosis, node, now + ahead)
    elif not aging and not renewed:
        probability = np.minimum(diagnosis.posterior(node).to_numpy() @ mask, 1)
    else:
        future = _Future(model, evidence, now, ahead)
        for name in beneath(tree, [node]):
            if name in renewed or name in future.aging:
                future.follow(tree.events[name], name in renewed)
        twin_tree, later = future.twin.finish(node)
        probability = probabilities(model._with_tree(twin_tree), later, mask, evidence, Setting(values=future.values))
    columns = {"time": now + ahead, "probability": np.broadcast_to(probability, ahead.shape).copy()}
    return ResultFrame(columns, pd.Index(ahead, name="hours"))


def _durations(raw: Any) -> tuple[float, ...]:
    several = values.is_list(raw) or isinstance(raw, pd.Series | pd.Index)
    durations = values.listed(values.duration)(list(raw) if several else [raw])
    if not durations:
        raise Mistake("the list is empty. Give hours from now, such as [0, 24, 168].")
    return durations


def _renewed(model: Model, replaced: Any) -> set[str]:
    tree = model._expanded
    names = argument("replaced", values.names, [replaced] if isinstance(replaced, str) else replaced)
    refuse_in_order(tree, [tree[name].name for name in names], "Hold it sound throughout with Model.what_if.")
    for name in names:
        if name not in tree.events:
            kind = "shares its causes with a common-cause group" if name in model.tree.events else "is a gate"
            raise ModelError(f"replaced: {name!r} {kind}. Name the events beneath it that are renewed.")
    return set(names)


def _follows_the_clock(tree: Content, event: BasicEvent) -> bool:
    return MissionTime() in leaves(event.figures.values(), tree.parameters)


def _ages(tree: Content, event: BasicEvent) -> bool:
    return event.kind in LIFETIMES or _follows_the_clock(tree, event)


def _by_later_times(diagnosis: Diagnosis, node: str, times: Array) -> Array:
    model, evidence = diagnosis.model, diagnosis._evidence
    if not evidence:
        return probabilities(model, node, state_mask(model, node), {}, Setting(times))
    try:
        plan_timing(model._expanded, (node,))
    except ModelError as error:
        raise ModelError(
            f"prognosis of {node!r}: the order or the later time of failures matters here, so it needs one time of "
            "failure, which repair, negation or a rule table beneath it does not give. Ask about a node beneath "
            "those, or drop the order with FaultTree.without_order."
        ) from error
    anyhow = np.ones(len(model._expanded[node].states))
    joint = [
        model._solve(joined(evidence, node, Observation(anyhow, (-math.inf, time)))).log_probability[0]
        for time in times.tolist()
    ]
    return np.asarray(np.minimum(np.exp(np.array(joint) - diagnosis._solution.log_probability[0]), 1))


class _Future:
    """The later events of a twin tree. `values` holds their probabilities, one for each span of time."""

    def __init__(self, model: Model, evidence: Evidence, now: float, ahead: Array) -> None:
        self.tree, self.now, self.ahead = model._expanded, now, ahead
        self.aging = {name for name, event in self.tree.events.items() if _ages(self.tree, event)}
        self.twin = Twin(self.tree, set(influences(self.tree, evidence)))
        self.values: dict[str | tuple[str, str], Array] = {}
        self._new, self._later = (Scope(self.tree.parameters, Setting(time)) for time in (ahead, now + ahead))

    def follow(self, event: BasicEvent, renewed: bool) -> None:
        """Add the later copy of an event."""
        try:
            if renewed or event.name not in self.twin.observed:
                later = self._add(event, event.distribution(self._new if renewed else self._later))
            else:
                later = self.twin.add_transition(event.name, [self._add(event, row) for row in self._moves(event)])
        except Mistake as mistake:
            raise ModelError(blame(self.tree, event.name, str(mistake))) from None
        self.twin.later[event.name] = later

    def _add(self, event: BasicEvent, distribution: Array) -> str:
        by_time = np.broadcast_to(distribution, (len(self.ahead), len(event.states)))
        name = self.twin.add_event(event.name, by_time[0].tolist())
        self.values |= {(name, f"probabilities[{j}]"): column for j, column in enumerate(by_time.T)}
        return name

    def _moves(self, event: BasicEvent) -> list[Array]:
        """The later distribution from the first state, and from the failed one too where it can be repaired."""
        if _follows_the_clock(self.tree, event):
            raise Mistake(
                "its data is an expression of the time, which does not say how its later state follows from its "
                "state now, on which the findings bear. Give it a rate or a lifetime."
            )
        figures = event.evaluate(self._later)
        if event.repairable:
            rate, repair_rate = float(figures["rate"]), float(figures["repair_rate"])
            mirrored = {(event.name, "rate"): np.array(repair_rate), (event.name, "repair_rate"): np.array(rate)}
            repaired = event.distribution(Scope({}, Setting(self.ahead, mirrored)))
            return [event.distribution(self._new), repaired[..., ::-1]]
        if event.kind in ("rate", "rates"):  # these have no memory
            return [event.distribution(self._new)]
        spent = event.cumulative_hazard(figures, np.asarray(self.now))
        further = event.cumulative_hazard(figures, self.now + self.ahead) - (spent if spent < np.inf else 0)
        return [np.stack([np.exp(-np.maximum(further, 0)), -np.expm1(-np.maximum(further, 0))], axis=-1)]
