"""The Open-PSA Model Exchange Format: the fault tree layer, its expressions and common-cause groups."""

from bnfta.formats.openpsa.reader import read

__all__ = ["read"]
