"""Diagnosis: what has failed, given the findings."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bnfta.display import Displayed
from bnfta.queries.findings import Findings, as_findings, finding_text, read_observation
from bnfta.queries.forward import solve_possible
from bnfta.queries.suspects import suspect_events

if TYPE_CHECKING:
    from bnfta.queries.model import Model


class Diagnosis(Displayed):
    """What a model makes of some findings. Make one with `Model.diagnose`."""

    def __init__(self, model: Model, findings: dict[str, Any]) -> None:
        tree = model._expanded
        read = {name: read_observation(tree, name, given) for name, given in findings.items()}
        self.model = model
        self.findings = {name: finding_text(given, tree[name].states) for name, given in findings.items()}
        self._evidence = {name: observation for name, (observation, _) in read.items()}
        self._suspects = suspect_events(model, self._evidence)
        self._solution = solution = solve_possible(model, self._evidence, self._suspects.names)
        scale = math.fsum(scale for _, scale in read.values())
        self.log_evidence_probability = float(solution.log_probability[0]) + scale
        self.evidence_probability = float(np.exp(self.log_evidence_probability) if scale else solution.probability[0])

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The events, most suspect first: prior, posterior, ratio, the likeliest failed state, and label."""
        states = self._suspects.side_by_side(self._solution.posteriors)[0]
        return self._suspects.ranking(states, self._evidence, "event")

    def posterior(self, node: str) -> pd.Series:
        """The probability of each state of an event or gate."""
        states = self.model._expanded[node].states
        known = self._solution.posteriors
        found = known[node] if node in known else self.model._solve(self._evidence, [node]).posteriors[node]
        return pd.Series(found[0], pd.Index(states.names, name="state"), name=node, copy=True)


def diagnose(model: Model, evidence: Findings | None = None) -> Diagnosis:
    """What has failed, given findings on any events and gates. With no argument, the top event has occurred."""
    return Diagnosis(model, {model.top: True} if evidence is None else as_findings(evidence))
