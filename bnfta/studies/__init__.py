"""Studies: many queries on one compiled network, which turn importance into design decisions."""

from bnfta.studies.allocation import AllocationCheck, allocate, allocate_agree, allocate_equal, check_allocation
from bnfta.studies.distributions import with_uncertainty
from bnfta.studies.effects import Factorial, factorial
from bnfta.studies.joint import joint_importance
from bnfta.studies.members import with_redundancy
from bnfta.studies.propagation import Uncertainty, uncertainty
from bnfta.studies.redundancy import Redundancy, size_redundancy
from bnfta.studies.scores import allocation_scores, contrast_factors
from bnfta.studies.sensitivity import sobol_indices, tornado
from bnfta.studies.series import SeriesRedundancy, size_series

__all__ = [
    "AllocationCheck",
    "Factorial",
    "Redundancy",
    "SeriesRedundancy",
    "Uncertainty",
    "allocate",
    "allocate_agree",
    "allocate_equal",
    "allocation_scores",
    "check_allocation",
    "contrast_factors",
    "factorial",
    "joint_importance",
    "size_redundancy",
    "size_series",
    "sobol_indices",
    "tornado",
    "uncertainty",
    "with_redundancy",
    "with_uncertainty",
]


def __dir__() -> list[str]:
    return __all__
