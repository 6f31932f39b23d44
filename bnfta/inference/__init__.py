"""Exact inference on any pgmpy discrete Bayesian network. Nothing here knows of fault trees."""

from bnfta.inference.engine import Engine
from bnfta.inference.marginals import Evaluation
from bnfta.inference.plan import Plan

__all__ = ["Engine", "Evaluation", "Plan"]
