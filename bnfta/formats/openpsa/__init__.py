"""The Open-PSA Model Exchange Format: the fault tree layer, its expressions and common-cause groups."""

from bnfta.formats.openpsa.reader import draft, read
from bnfta.formats.openpsa.writer import write

__all__ = ["draft", "read", "write"]
