"""A sheet as rows of text that know where they stand in their file, and the search for its header."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bnfta.errors import ModelError
from bnfta.formats.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from bnfta.tree.problems import Mistake

Cell = str | float | bool | None  # as written; what is read is always text
IsHeading = Callable[[str], bool]

LONGEST_TITLE = 50  # rows above the header
NUMBER = re.compile(r"[-+−]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+−]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(?![1-9][0-9]{0,2},[0-9]{3}(?![0-9eE]))[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?(?:\s.*|%)?")
_DECIMAL_POINT = re.compile(r"[-+]?[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?![0-9eE.,])")


class Row(NamedTuple):
    number: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Origin:
    """A CSV file, or one sheet of a workbook."""

    file: str
    sheet: str | None = None

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet}"

    def place(self, row: int, column: int | None = None) -> str:
        """Rows count from 1, as the user sees them, and columns from 0."""
        if self.sheet is None:
            return f"{self.file}, line {row}"
        if column is None:
            return f"{self}, row {row}"
        return f"{self.file}, cell {self.sheet}!{column_letters(column)}{row}"


def column_letters(column: int) -> str:
    """A for 0, Z for 25, AA for 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, with their cells stripped. A workbook has no `delimiter`."""

    origin: Origin
    rows: list[Row]
    delimiter: str | None = None

    def _holds(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(cell) for row in self.rows for cell in row.cells)

    @cached_property
    def _marks(self) -> tuple[bool, bool]:
        return self._holds(_DECIMAL_COMMA), self._holds(_DECIMAL_POINT)

    def settle(self, text: str) -> str:
        """A number such as 8.760 or 8,760 in the light of the file's other numbers; any other text as it is."""
        match = _GROUPED.match(text) if self.delimiter else None
        if match is None:
            return text
        commas, points = self._marks
        if match[1] == "." and commas:
            raise Mistake(
                f"{text!r} is ambiguous: other numbers in the file have decimal commas, so the point may mark "
                f"thousands. Write {text.replace('.', '', 1)} or {text.replace('.', ',', 1)}."
            )
        return text.replace(",", ".", 1) if commas and not points else text


class Budget:
    """Counts the cells of one file, and stops the reading at a limit."""

    def __init__(self) -> None:
        self.cells = 0

    def spend(self, origin: Origin, row: int, width: int, height: int = 1) -> None:
        self.cells += width * height
        if row > MOST_ROWS or width > MOST_COLUMNS or self.cells > MOST_CELLS:
            raise ModelError(
                f"{origin.place(row)}: the table is too large. The limits are {MOST_ROWS:,} rows, {MOST_COLUMNS:,} "
                f"columns and {MOST_CELLS:,} cells. Delete stray cells far from the table, or split it."
            )


def fold(heading: str) -> str:
    """A heading without its case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", heading).casefold()


def find_header(rows: Sequence[Row], is_heading: IsHeading) -> tuple[int, int]:
    """The position of the header, and how many of its cells are known headings.

    The header is the row with the most known headings. Failing that, it is the first row that is about as
    full as the table: a title fills one cell, or a few.
    """
    top = rows[:LONGEST_TITLE]
    known = [len({cell for cell in row.cells if cell and is_heading(cell)}) for row in top]
    if any(known):
        position = max(range(len(top)), key=lambda position: (known[position], top[position].filled > 1))
        return position, known[position]
    fullest = max(row.filled for row in top)
    enough = fullest if fullest < 3 else fullest - 1  # the corner of a matrix is often empty
    return next(position for position, row in enumerate(top) if row.filled >= enough), 0
