"""The ladder: networks with ever more slices, solved until their extrapolation meets the tolerance.

Two things can make a ladder agree with itself and still be wrong, and each is met with a second ladder:

- A life that is over within one slice looks instantaneous on every rung. Contrary approximations then give
  another answer, and the gap counts as error.
- Where the order of failures is open, the opposite schedule must agree within the tolerance, or there is no answer.
  Only a posterior that is too small to move by as much as the tolerance gets by with a warning.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bnfta.errors import ModelError, TooLarge, listing
from bnfta.queries.estimates import Cases, Estimate, Question, estimate
from bnfta.queries.extrapolation import FEWEST
from bnfta.queries.rungs import SLICES, Rungs
from bnfta.queries.solver import Solution
from bnfta.tree.content import blame
from bnfta.tree.expressions import Scope, Setting
from bnfta.tree.values import Array

SAME = 1e-11  # relative; two schedules whose exact answers are this close differ only by rounding
FEWEST_FOR_AGING = 7  # rungs; lives that age can hide from the first few, which then agree by chance
PARTING = 0.25  # the share of a batch that is worth taking off the ladder
TOO_WIDE = (
    f"The network is too wide even for the {FEWEST} time slices that the shortest ladder needs. Raise memory_limit, "
    "share fewer events among order gates, or analyse tree.without_order()."
)


def climb(rungs: Rungs, question: Question, most_slices: int = SLICES[-1]) -> Estimate:
    """The answer in continuous time, from as many rungs as its tolerance needs and the limits allow."""
    result = _refined(rungs, question, most_slices, reverse=False)
    involved = [*question.evidence, *question.nodes]
    if any(name in rungs.coarsest.open for name in involved):
        other = _refined(rungs, question, most_slices, reverse=True)
        error = np.maximum(result.error, result.gap(other) + other.error)
        return replace(result, error=error, ambiguous=_slightly_ambiguous(rungs, result, other))
    return result


class _Ladder:
    """One question's solutions on the rungs so far."""

    def __init__(self, rungs: Rungs, question: Question, *, reverse: bool, contrary: bool) -> None:
        self.rungs, self.question, self.reverse, self.contrary = rungs, question, reverse, contrary
        self.solutions: list[Solution] = []

    def reach(self, count: int) -> bool:
        """Solve the first `count` rungs, and say whether they fit. The first few must."""
        question, solutions = self.question, self.solutions
        for slices in SLICES[len(solutions) : count]:
            cases = question.cases
            try:
                rung = self.rungs.fitted(slices, reverse=self.reverse, contrary=self.contrary, cases=cases)
                solutions.append(rung.solve(question.evidence, question.nodes, question.setting))
            except TooLarge:
                if len(solutions) >= FEWEST:
                    return False
                raise TooLarge(TOO_WIDE) from None
        return True

    def keep(self, cases: Cases) -> None:
        """Go on with only some of the cases."""

        def cut(array: Array) -> Array:
            return array[cases] if len(array) > 1 else array

        self.question = self.question.only(cases)
        self.solutions = [
            Solution(
                cut(s.log_probability), cut(s.probability), cut(s.error), {n: cut(p) for n, p in s.posteriors.items()}
            )
            for s in self.solutions
        ]

    def finest(self) -> Estimate:
        """The last rung's own answer."""
        return estimate(self.question, SLICES[:FEWEST], self.solutions[-1:] * FEWEST)

    def estimate(self, *, final: bool) -> Estimate:
        return estimate(self.question, SLICES[: len(self.solutions)], self.solutions, final=final)


def _refined(rungs: Rungs, question: Question, most_slices: int, *, reverse: bool) -> Estimate:
    if rungs.is_exact(question.evidence, question.nodes):
        solution = rungs.fitted(1, reverse=reverse).solve(question.evidence, question.nodes, question.setting)
        exact = estimate(question, SLICES[:FEWEST], [solution] * FEWEST)
        return replace(exact, error=np.zeros_like(exact.error), slices=SLICES[:1], history=exact.history[:1])
    if rungs.is_hopeless([*question.evidence, *question.nodes]):
        raise TooLarge(TOO_WIDE)
    usual, contrary = (_Ladder(rungs, question, reverse=reverse, contrary=each) for each in (False, True))

    def doubted(result: Estimate, *, final: bool) -> Estimate:
        scope = Scope(rungs.timing.tree.parameters, rungs.fitted(1).with_time(usual.question.setting or Setting()))
        crowded, aging = rungs.fitted(result.slices[-1], reverse=reverse).sliced.layouts.crowded(scope)
        if not crowded.any():
            return result
        contrary.reach(len(result.slices))
        gap = result.gap(contrary.estimate(final=final)) * crowded[:, None]
        if aging.any():  # both ladders take such a life to end at an edge, but their networks lie on either side
            gap = gap + np.maximum(result.gap(usual.finest()), result.gap(contrary.finest())) * aging[:, None]
        return replace(result, error=result.error + gap, vanished=result.vanished & (gap <= 10 * result.error))

    # The cases of a batch that are done leave the ladder, so that a few hard ones do not drag the rest along.
    whole, climbing = None, np.arange(question.cases)
    events = rungs.timing.tree.events
    memoryless = all(events[name].kind in ("rate", "rates") for name in rungs.coarsest.layouts.sliced)
    usual.reach(FEWEST if memoryless else FEWEST_FOR_AGING)
    while True:
        count = len(usual.solutions)
        is_last = count == len(SLICES) or SLICES[count] > most_slices
        result = usual.estimate(final=is_last)
        may_part = len(climbing) == len(result.value) > 1
        if is_last or np.mean(result.relative_errors <= question.tolerance) >= (PARTING if may_part else 1):
            result = doubted(result, final=is_last)
            whole = whole.updated(climbing, result) if whole and len(whole.value) > len(result.value) else result
            if is_last or result.is_accurate:
                return whole
            if may_part:
                rest = np.flatnonzero(~(result.relative_errors <= question.tolerance))
                climbing = climbing[rest]
                usual.keep(rest)
                contrary.keep(rest)
        if not usual.reach(count + 1):
            most_slices = 0


def _slightly_ambiguous(rungs: Rungs, one: Estimate, other: Estimate) -> list[str]:
    """The nodes at which two schedules differ only in a tiny posterior. Any greater difference is refused."""
    gap, tolerance, size = one.gap(other), max(SAME, one.question.tolerance), one.size
    differs = gap > np.maximum(one.error + other.error, tolerance * size)
    matters = differs & (gap > tolerance * size[:, :1])
    if not matters.any():
        return [name for name, columns in one.columns.items() if differs[:, columns].any()]
    case, column = np.argwhere(matters)[0]
    asked = [name for name, columns in one.columns.items() if columns.start <= column < columns.stop]
    open_orders, timing = rungs.coarsest.open, rungs.timing
    node = next(name for name in (*asked, *one.question.evidence, *one.columns) if name in open_orders)
    low, high = sorted(each.value[case, column] * np.exp(each.log_unit[case]) for each in (one, other))
    cause = f"the dependencies {listing(timing.ties.rivals, 6)} act" if timing.ties.rivals else "its users need it"
    message = (
        f"the order is ambiguous: {cause} at one instant, and a probability at {node!r} is {low:.6g} or {high:.6g} "
        "as one or the other comes first. Chain the failures with dependencies, so that one triggers the next."
    )
    raise ModelError(blame(timing.tree, timing.terms[open_orders[node]].owner, message))
