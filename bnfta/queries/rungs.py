"""The time-sliced networks of one tree, each made when it is first needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from bnfta.compiler.grid import Cuts, Slicing
from bnfta.compiler.sliced import Sliced, compile_sliced
from bnfta.compiler.timing import Timing
from bnfta.errors import TooLarge
from bnfta.inference.engine import DEFAULT_MEMORY
from bnfta.queries.extrapolation import FEWEST
from bnfta.queries.options import Options
from bnfta.queries.solver import Evidence, NetworkSolver, Sensitivity, Solution
from bnfta.tree.expressions import Setting
from bnfta.tree.values import Array

SLICES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256)
REFINING_SHARE = 4  # a network that only refines an answer gets this fraction of the memory limit
NARROW = 30_000_000  # bytes of a junction tree on one slice, up to which no diagram is worth a try
DOUBTFUL_SHARE = 16  # diagrams seldom tame wide timing, so they get only this fraction of the memory limit
BYTES_PER_ENTRY = 32  # a table is held by the compiler, by pgmpy and by the engine


class Rung(NetworkSolver):
    """Exact answers on one sliced network, which also takes windows of time as evidence."""

    def __init__(self, sliced: Sliced, options: Options) -> None:
        super().__init__(sliced.compiled, options.engine(sliced.compiled))
        self.sliced = sliced

    def likelihoods(self, evidence: Evidence) -> dict[str, Array]:
        weights = super().likelihoods(evidence)
        for name, observation in evidence.items():
            if observation.window:
                node, allowed = self.sliced.window(name, *observation.window)
                weights[node] = weights.get(node, 1) * allowed
        return weights

    def with_time(self, setting: Setting) -> Setting:
        """The setting with its time, so that all tables follow it: one life's figures can move every slice."""
        return replace(setting, time=self.compiled.time) if setting.time is None else setting

    def solve(self, evidence: Evidence, nodes: Sequence[str] = (), setting: Setting | None = None) -> Solution:
        return super().solve(evidence, nodes, setting and self.with_time(setting))

    def sensitivities(
        self, evidence: Evidence, events: Sequence[str], setting: Setting | None = None
    ) -> dict[str, Sensitivity]:
        # The engine sets aside the likelihood of the root that it is asked about, which may hold another's window.
        clocks = {self.sliced.clocks[name].node for name, observation in evidence.items() if observation.window}
        free = [name for name in events if name not in clocks]
        return super().sensitivities(evidence, free, setting and self.with_time(setting))


class Rungs:
    """The networks of a timing. Unless they are `whole`, they leave out the nodes that the timing does not name."""

    def __init__(self, timing: Timing, time: float | None, cuts: Cuts, options: Options, *, whole: bool = True) -> None:
        self.timing, self.time, self.cuts, self.options, self.whole = timing, time, cuts, options, whole
        self._compiled: dict[Slicing, Sliced] = {}
        self._made: dict[Slicing, Rung] = {}
        self.coarsest = self.sliced(Slicing(1, cuts, True))

    def sliced(self, slicing: Slicing) -> Sliced:
        """A network, without an engine for it."""
        if slicing not in self._compiled:
            self._compiled[slicing] = compile_sliced(self.timing, self.time, slicing, whole=self.whole)
        return self._compiled[slicing]

    @cached_property
    def _suited(self) -> Options:
        """The method for all rungs. A search for a diagram would cost each of them more than its junction tree."""
        if self.options.method != "auto" or not self.coarsest.layouts.sliced:
            return self.options
        limit = self.options.memory_limit or DEFAULT_MEMORY
        dense = replace(self.options, method="junction_tree")
        if _fits(self.coarsest, replace(dense, memory_limit=min(limit, NARROW))):
            return dense
        if _fits(compile_sliced(self.timing, self.time, Slicing(FEWEST, self.cuts, True), whole=False), dense):
            return self.options  # the width is in the static logic, which diagrams are made for
        return replace(self.options, memory_limit=limit // DOUBTFUL_SHARE + 1)

    def is_exact(self, evidence: Evidence, nodes: Sequence[str]) -> bool:
        """Do the slices have no bearing on these nodes?"""
        return self.coarsest.approximate.isdisjoint([*evidence, *nodes])

    def equal(self, slices: int) -> Rung:
        """The network with equal slices."""
        return self._rung(Slicing(slices, self.cuts), self._suited)

    def fitted(self, slices: int, *, reverse: bool = False, contrary: bool = False, cases: int = 1) -> Rung:
        """A network of the ladder, or `TooLarge` if its tables for so many `cases` would not fit."""
        slicing, options = Slicing(slices, self.cuts, True, reverse, contrary), self._suited
        position = SLICES.index(slices)
        if position >= FEWEST:
            options = replace(options, memory_limit=(options.memory_limit or DEFAULT_MEMORY) // REFINING_SHARE + 1)
            coarser = self.sliced(replace(slicing, slices=SLICES[position - 1])).compiled
            sizes = [cpd.values.size * (cases if cpd.variable in coarser.live else 1) for cpd in coarser.network.cpds]
            if sum(sizes) * (slices / SLICES[position - 1]) ** 3 * BYTES_PER_ENTRY > (options.memory_limit or 0):
                raise TooLarge(f"The tables for {slices} slices would pass the memory limit.")
        return self._rung(slicing, options)

    def _rung(self, slicing: Slicing, options: Options) -> Rung:
        if slicing not in self._made:
            self._made[slicing] = Rung(self.sliced(slicing), options)
        return self._made[slicing]


def _fits(sliced: Sliced, options: Options) -> bool:
    network = sliced.compiled.network
    try:
        options.engine(sliced.compiled).plan([name for name in network if not network.succ[name]])
    except TooLarge:
        return False
    return True
