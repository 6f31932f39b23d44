"""The table of model formats. A format's module is imported when a file of its kind is first met.

Each module offers `read(paths) -> FaultTree` and `write(tree) -> bytes`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from bnfta.errors import ModelError, listing
from bnfta.tree.fault_tree import FaultTree


@dataclass(frozen=True)
class Format:
    module: str
    several_files: bool = False

    def read(self, paths: Sequence[Path]) -> FaultTree:
        tree: FaultTree = import_module(f"bnfta.formats.{self.module}").read(paths)
        return tree

    def write(self, tree: FaultTree) -> bytes:
        content: bytes = import_module(f"bnfta.formats.{self.module}").write(tree)
        return content


FORMATS = {
    **dict.fromkeys([".yaml", ".yml"], Format("native_yaml")),
    ".json": Format("native_json"),
    ".xml": Format("openpsa", several_files=True),
    ".dft": Format("galileo"),
}


def format_of(path: Path) -> Format:
    suffix = path.suffix.lower()
    if suffix in FORMATS:
        return FORMATS[suffix]
    raise ModelError(f"{path}: the suffix does not name a model format. Use one of {listing(FORMATS)}.")
