"""Fault tree analysis by exact inference on pgmpy Bayesian networks.

    >>> import bnfta
    >>> model = bnfta.compile(bnfta.example("dcs_channel"))
    >>> model.diagnose().ranking.index[0]
    'x6'

Whatever needs pandas, pgmpy or matplotlib is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bnfta.errors import AccuracyWarning, BnftaError, ImpossibleEvidence, ModelError, TooLarge
from bnfta.tree.builder import Event, Gate
from bnfta.tree.fault_tree import FaultTree
from bnfta.version import __version__

_LAZY = {
    "load": "bnfta.formats",
    "save": "bnfta.formats",
    "example": "bnfta.formats",
    "examples": "bnfta.formats",
    "compile": "bnfta.queries.model",
    "Model": "bnfta.queries.model",
    "CircuitInference": "bnfta.inference.circuit",
    "Diagnosis": "bnfta.queries.diagnosis",
    "Likelihood": "bnfta.queries.findings",
    "FailedBetween": "bnfta.queries.findings",
}
_SUBMODULES = {"studies": "bnfta.studies"}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(_SUBMODULES[name])
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'bnfta' has no attribute {name!r}")
