"""A large tree as numbered sheets that each fit a page, joined by transfers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bnfta.tree.content import Content, inputs_of
from bnfta.views.drawing import PAGE_WIDTH, Drawing, Marks
from bnfta.views.outline import Limits, Role, mark_repeats, outline

_BOXES = (70, 56, 45, 36, 29, 23, 18, 14)  # tried in turn, until the sheet is narrow enough
_WIDEST_GATE = 200  # inputs; a sheet shows no more of its own gate


class Sheet(NamedTuple):
    top: str
    drawing: Drawing


def split_into_sheets(tree: Content, top: str, marks: Marks, most: int, boxes: int) -> list[Sheet]:
    """Sheets from the top down, until there are `most` or they hold so many `boxes`. The rest stays folded."""
    sheets: list[Sheet] = []
    tops = [top]
    numbers: dict[tuple[Role, str], int] = {("gate", top): 1}  # the sheet on which each is developed
    for name in tops:
        least = Limits(min(len(inputs_of(tree, name)), _WIDEST_GATE) + 1, known=set(numbers))
        sheets.append(Sheet(name, one_sheet(tree, [name], marks, least)))
        for box in sheets[-1].drawing.outline.boxes():
            boxes -= 1
            if box.inputs:
                numbers.setdefault((box.role, box.name), len(sheets))
            elif box.role == "folded" and ("gate", box.name) not in numbers:
                tops.append(box.name)
                numbers["gate", box.name] = len(tops)
        if len(sheets) == most or boxes <= 0:
            break
    drawn = [box for sheet in sheets for box in sheet.drawing.outline.boxes()]
    mark_repeats(drawn)
    for box in drawn:
        if box.role == "folded" and numbers.get(("gate", box.name), math.inf) <= len(sheets):
            box.role, box.mark = "transfer", str(numbers["gate", box.name])
    return sheets


def one_sheet(tree: Content, tops: Sequence[str], marks: Marks, limits: Limits) -> Drawing:
    """As much as is narrow enough for a page, and at least `limits.boxes` boxes."""
    for boxes in _BOXES:
        drawing = Drawing(tree, outline(tree, tops, replace(limits, boxes=max(boxes, limits.boxes))), marks)
        if drawing.width <= PAGE_WIDTH or boxes <= limits.boxes:
            break
    return drawing
