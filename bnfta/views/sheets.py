"""A large tree as numbered sheets that each fit a page, joined by transfers."""

from __future__ import annotations

from typing import NamedTuple

from bnfta.tree.content import Content
from bnfta.views.drawing import PAGE_WIDTH, Drawing, Marks
from bnfta.views.outline import Limits, Role, outline

_BOXES = (70, 54, 42, 32, 24, 18, 13)  # tried in turn, until the sheet is narrow enough
_WIDEST_GATE = 200  # inputs; a sheet shows no more of its own gate


class Sheet(NamedTuple):
    top: str
    drawing: Drawing


def split_into_sheets(tree: Content, top: str, marks: Marks, most: int) -> list[Sheet]:
    """At most `most` sheets, from the top down. Gates that no sheet reaches stay folded."""
    sheets: list[Sheet] = []
    tops = [top]
    numbers: dict[tuple[Role, str], int] = {("gate", top): 1}  # the sheet on which each is developed
    for name in tops:
        sheets.append(Sheet(name, _fitting(tree, name, marks, set(numbers))))
        for box in sheets[-1].drawing.outline.boxes():
            if box.inputs:
                numbers.setdefault((box.role, box.name), len(sheets))
            elif box.role == "folded" and ("gate", box.name) not in numbers and len(tops) < most:
                tops.append(box.name)
                numbers["gate", box.name] = len(tops)
    for sheet in sheets:
        for box in sheet.drawing.outline.boxes():
            if box.role == "folded" and ("gate", box.name) in numbers:
                box.role, box.mark = "transfer", str(numbers["gate", box.name])
    return sheets


def _fitting(tree: Content, top: str, marks: Marks, known: set[tuple[Role, str]]) -> Drawing:
    inputs = len(tree.gates[top].inputs) if top in tree.gates else 0
    for boxes in _BOXES:
        limits = Limits(max(boxes, min(inputs, _WIDEST_GATE) + 1), known=known)
        drawing = Drawing(tree, outline(tree, [top], limits), marks)
        if drawing.width <= 1.15 * PAGE_WIDTH:
            break
    return drawing
