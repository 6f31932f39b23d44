"""The ladder: networks with ever more slices, solved until their extrapolation meets the tolerance.

Two things can make a ladder agree with itself and still be wrong, and each is met with a second ladder:

- A life that is over within one slice looks instantaneous on every rung. Contrary approximations then give
  another answer, and the gap counts as error.
- Where the order of dependent failures is open, the opposite schedule must give the same answer, or there is none.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bnfta.errors import ModelError, TooLarge, listing
from bnfta.queries.estimates import Estimate, Question, estimate
from bnfta.queries.extrapolation import FEWEST
from bnfta.queries.rungs import SLICES, Rungs
from bnfta.queries.solver import Solution
from bnfta.tree.content import blame
from bnfta.tree.expressions import Scope, Setting

SAME = 1e-11  # relative; two schedules whose exact answers are this close differ only by rounding


def climb(rungs: Rungs, question: Question, most_slices: int = SLICES[-1]) -> Estimate:
    """The answer in continuous time, from as many rungs as its tolerance needs and the limits allow."""
    result = _refined(rungs, question, most_slices, reverse=False)
    involved = [*question.evidence, *question.nodes]
    if any(name in rungs.first.sliced.open for name in involved):
        _check_schedules(rungs, result, _refined(rungs, question, most_slices, reverse=True))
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
            cases = len(solutions[-1].probability) if solutions and question.setting else 1
            try:
                rung = self.rungs.fitted(slices, reverse=self.reverse, contrary=self.contrary, cases=cases)
                solutions.append(rung.solve(question.evidence, question.nodes, question.setting))
            except TooLarge as error:
                if len(solutions) >= FEWEST:
                    return False
                raise TooLarge(
                    f"The network is too wide even with {slices} time slices, and the ladder needs {FEWEST}. Raise "
                    f"memory_limit, share fewer events among order gates, or analyse tree.without_order(). {error}"
                ) from None
        return True

    def estimate(self) -> Estimate:
        return estimate(self.question, SLICES[: len(self.solutions)], self.solutions)


def _refined(rungs: Rungs, question: Question, most_slices: int, *, reverse: bool) -> Estimate:
    if rungs.is_exact(question.evidence, question.nodes):
        solution = rungs.fitted(1, reverse=reverse).solve(question.evidence, question.nodes, question.setting)
        exact = estimate(question, SLICES[:FEWEST], [solution] * FEWEST)
        return replace(exact, error=np.zeros_like(exact.error), slices=SLICES[:1], history=exact.history[:1])
    usual, contrary = (_Ladder(rungs, question, reverse=reverse, contrary=each) for each in (False, True))
    setting = question.setting or Setting()
    scope = Scope(rungs.timing.tree.parameters, rungs.first.with_time(setting))

    def doubted(result: Estimate) -> Estimate:
        if not rungs.fitted(result.slices[-1], reverse=reverse).sliced.layouts.crowded(scope).any():
            return result
        contrary.reach(len(result.slices))
        gap = result.gap(contrary.estimate())
        return replace(result, error=result.error + gap, vanished=result.vanished & (gap <= 10 * result.error))

    usual.reach(FEWEST)
    for count, slices in enumerate(SLICES[FEWEST:], FEWEST + 1):
        result = usual.estimate()
        if result.is_accurate and (checked := doubted(result)).is_accurate:
            return checked
        if slices > most_slices or not usual.reach(count):
            break
    return doubted(usual.estimate())


def _check_schedules(rungs: Rungs, one: Estimate, other: Estimate) -> None:
    differs = one.gap(other) > one.error + other.error + SAME * one.size
    if not differs.any():
        return
    case, column = np.argwhere(differs)[0]
    asked = [name for name, columns in one.columns.items() if columns.start <= column < columns.stop]
    open_orders, timing = rungs.first.sliced.open, rungs.timing
    node = next(name for name in (*asked, *one.question.evidence, *one.columns) if name in open_orders)
    low, high = sorted(each.value[case, column] * np.exp(each.log_unit[case]) for each in (one, other))
    cause = f"the dependencies {listing(timing.ties.rivals, 6)} act" if timing.ties.rivals else "its users need it"
    message = (
        f"the order is ambiguous: {cause} at one instant, and a probability at {node!r} is {low:.6g} or {high:.6g} "
        "as one or the other comes first. Chain the failures with dependencies, so that one triggers the next."
    )
    raise ModelError(blame(timing.tree, timing.terms[open_orders[node]].owner, message))
