"""The mean time to failure: the area under the top event's curve of survival.

Over the logarithm of time that curve's area is a smooth hump, for which the trapezoid rule gains digits very
fast. So we find where the hump lies, and halve the step until the area stands still.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from bnfta.compiler.lives import life_of
from bnfta.errors import AccuracyWarning, ModelError
from bnfta.queries.estimates import Question
from bnfta.queries.forward import state_mask
from bnfta.queries.solver import Observation
from bnfta.tree.content import Content, blame
from bnfta.tree.events import LIFETIMES
from bnfta.tree.expressions import MissionTime, Scope, Setting, leaves
from bnfta.tree.monotony import Monotony
from bnfta.tree.order import timeless
from bnfta.tree.values import Array

if TYPE_CHECKING:
    from bnfta.queries.model import Model

EXACT_TOLERANCE = 1e-10  # of the area, where the curve itself is exact
HALVINGS = 9
SPENT = 800.0  # a hazard at which survival is 0 in floats
LOG_HOURS = np.arange(-200.0, 201.0)


def mttf(model: Model) -> float:
    """The mean time until the top event occurs, in hours, whatever the mission time.

    It is `inf` if the top event may never occur. Trees in which it can pass again, by repair or negation, are refused.
    """
    tree, mask = model._expanded, state_mask(model, model.top)
    aging = _lasting_lives(model, mask)
    sound = {model.top: Observation(1 - mask)}
    exact = model._base is not model._timed or model._timed.rungs(sound).is_exact(sound, ())
    tolerance = EXACT_TOLERANCE if exact else model._options.tolerance

    def survival(log_hours: Array, area: float) -> tuple[Array, Array]:
        """P(no failure) and its error, each as accurate as its part in the `area` asks."""
        setting = Setting(np.exp(log_hours))
        if exact or model._options.slices:
            solution = model._solve(sound, (), setting)
        else:
            floor = np.minimum(area / np.exp(log_hours) / 8, 1e6)
            solution = model._timed.estimate(Question(sound, (), setting, tolerance, floor)).solution()
        return np.broadcast_to(solution.probability, log_hours.shape), np.broadcast_to(solution.error, log_hours.shape)

    first, last = _span(tree, aging, tolerance)
    (at_last,), (doubt,) = survival(np.array([last]), math.exp(last) * 1e3)
    if at_last > doubt or not aging:
        return math.inf if at_last > 0 else 0.0
    area, error = _area(survival, first, last, tolerance)
    if error > max(tolerance, model._options.tolerance) * area and not model._options.slices:
        message = f"The tolerance of {tolerance:g} was missed: the mean time to failure may be off by {error:.1g} h."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return area


def _lasting_lives(model: Model, mask: Array) -> list[str]:
    """The events with lifetimes that bear on the top event, once it is certain that the top event lasts."""
    tree = model._expanded
    events = [event for name, event in tree.events.items() if name in model._influences]
    remedy = "so the curve does not give the time to its first failure. Use curve() for the probability over time."
    for event in events:
        if event.repairable or MissionTime() in leaves(event.figures.values(), tree.parameters):
            problem = f"with {timeless(tree, event.name)} the top event can pass again,"
            raise ModelError(blame(tree, event.name, f"{problem} {remedy}"))
    aging = [event.name for event in events if event.kind in LIFETIMES]
    Monotony(tree, model.top, mask)
    return aging
