"""Which findings cannot be true together."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bnfta.errors import ImpossibleEvidence, listing
from bnfta.queries.solver import Evidence

if TYPE_CHECKING:
    from bnfta.queries.model import Model


def impossible(model: Model, evidence: Evidence) -> ImpossibleEvidence:
    """The error for evidence of probability 0."""
    kept = dict(evidence)
    for name in evidence:
        rest = {other: observation for other, observation in kept.items() if other != name}
        if model._solve(rest).log_probability[0] == -np.inf:
            kept = rest
    return ImpossibleEvidence(f"the findings on {listing(kept)} cannot be true together. Check them.", kept)
