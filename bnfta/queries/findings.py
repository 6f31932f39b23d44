"""Findings as users give them, turned into evidence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnfta.errors import ModelError
from bnfta.queries.solver import Evidence, Observation
from bnfta.tree import values
from bnfta.tree.content import Content
from bnfta.tree.problems import Mistake, show

Findings = Mapping[str, Any]


@dataclass(frozen=True)
class Likelihood:
    """How likely an observation is in each state of a node."""

    weights: Mapping[Any, float]


@dataclass(frozen=True)
class FailedBetween:
    """The node failed after `start` and by `end`, in hours."""

    start: float
    end: float


def read_evidence(tree: Content, findings: Findings | None) -> Evidence:
    """One observation for each node that has findings."""
    if findings is None:
        return {}
    if not isinstance(findings, Mapping):
        raise ModelError(f"the evidence is {show(findings)}. Give nodes with findings, such as {{'pump': True}}.")
    evidence = {}
    for name, given in findings.items():
        states = tree[name].states
        observation = Observation(np.ones(len(states)))
        try:
            for finding in given if values.is_list(given) else [given]:
                if isinstance(finding, FailedBetween):
                    observation &= Observation(np.ones(len(states)), (finding.start, finding.end))
                elif isinstance(finding, Likelihood):
                    observation &= Observation(sum(states.mask(s) * w for s, w in finding.weights.items()))
                else:
                    observation &= Observation(states.mask(finding))
        except Mistake as mistake:
            raise ModelError(f"finding on {name!r}: {mistake}") from None
        evidence[name] = observation
    return evidence
