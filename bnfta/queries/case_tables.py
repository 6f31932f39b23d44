"""A table of cases: a row for each case, a column for each node, and an empty cell where nothing was observed."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bnfta.errors import ModelError, suggest
from bnfta.formats.tables import read_table
from bnfta.queries.findings import read_observation
from bnfta.queries.solver import Observation
from bnfta.tree import values
from bnfta.tree.content import Content
from bnfta.tree.problems import Mistake, show

CASE = "case"  # the heading of a column that names the cases
_PLACEHOLDERS = ("-", "–", "?", "na", "n/a", "#n/a", "nan", "none", "null", "unknown")


@dataclass(frozen=True)
class Rows:
    """A table in memory or in a file, with the number by which a message names each row.

    `refused` holds the message for each row of a file that could not be split into cells, by position.
    """

    frame: pd.DataFrame
    numbers: list[int]
    source: str
    place: Callable[[int], str]
    settle: Callable[[str], str]
    refused: Mapping[int, str]


def read_rows(what: str, given: Any, expect: Iterable[str]) -> Rows:
    """`what` is the argument's name, and `expect` the headings by which a file's header is found."""
    if isinstance(given, str | os.PathLike):
        table = read_table(given, expect=expect, keep_going=True)
        frame = pd.DataFrame([row.cells for row in table.rows], columns=list(table.columns), dtype=object)
        numbers = [row.number for row in table.rows]
        refused = {position: table.refused[n] for position, n in enumerate(numbers) if n in table.refused}
        return Rows(frame, numbers, table.source, lambda at: table.place(table.rows[at]), table.grid.settle, refused)
    given = as_frame(what, given)
    if given.columns.has_duplicates:
        repeated = given.columns[given.columns.duplicated()][0]
        raise ModelError(f"{what}: there are two columns {show(repeated)}. Remove or rename one.")
    return Rows(given, list(range(1, len(given) + 1)), what, lambda at: f"{what}, row {at + 1}", str, {})


def as_frame(what: str, given: Any, dtype: type | None = object) -> pd.DataFrame:
    """A DataFrame, a list of dictionaries or a dictionary of columns. A single value fills its column."""
    if values.is_list(given) and all(isinstance(row, Mapping) for row in given):
        return pd.DataFrame(list(given), dtype=dtype)
    if isinstance(given, Mapping):
        several = any(values.is_list(column) or isinstance(column, pd.Series) for column in given.values())
        try:
            return pd.DataFrame(dict(given), index=None if several else [0], dtype=dtype)
        except (ValueError, TypeError):
            raise ModelError(f"{what}: the columns have different lengths. Give each a list of as many.") from None
    if not isinstance(given, pd.DataFrame):
        raise ModelError(
            f"{what}: found {show(given)}. Give a DataFrame, a list of dictionaries, columns by name or a file's name."
        )
    return given


def speller(names: Iterable[str]) -> Callable[[str], str]:
    """A function to the model's spelling of a name, where just one differs from it only in case and white space."""

    def folded(text: str) -> str:
        return " ".join(unicodedata.normalize("NFC", text).casefold().split())

    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(folded(name), []).append(name)
    return lambda text: found[0] if len(found := alike.get(folded(text), [])) == 1 else text


def is_empty(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


class Column(NamedTuple):
    """The distinct findings on one node, and which each case has. The first stands for an empty or bad cell."""

    codes: NDArray[np.intp]
    observations: list[Observation]
    scales: list[float]


@dataclass(frozen=True)
class CaseTable:
    """`problems` holds the message for each bad case, by position."""

    rows: Rows
    index: pd.Index
    columns: dict[str, Column]
    problems: dict[int, str]


def read_cases(tree: Content, cases: Any) -> CaseTable:
    """The findings of each case. A bad heading is an error; a bad cell spoils only its row."""
    rows = read_rows("cases", cases, [*tree.events, *tree.gates, CASE])
    index = pd.Index(rows.numbers, name=CASE) if isinstance(cases, str | os.PathLike) else rows.frame.index
    columns, problems = {}, dict(rows.refused)
    spelled = speller([*tree.events, *tree.gates])
    for heading, cells in rows.frame.items():
        name = str(heading) if str(heading).casefold() == CASE else spelled(str(heading))
        if name in columns:
            raise ModelError(f"{rows.source}: there are two columns for {name!r}. Remove one.")
        if name in tree:
            columns[name] = _read_column(tree, name, cells, rows, problems)
        elif name.casefold() == CASE:
            index = pd.Index(cells, name=CASE)
        elif not name.startswith("#"):
            raise ModelError(
                f"{rows.source}: the column {name!r} is no event or gate. {suggest(name, [*tree.events, *tree.gates])} "
                f"Head a column {CASE!r} to name the cases, or start its heading with # to have it skipped."
            )
    return CaseTable(rows, index, columns, dict(sorted(problems.items())))


def _read_column(tree: Content, name: str, cells: pd.Series, rows: Rows, problems: dict[int, str]) -> Column:
    codes, distinct = _distinct(cells)
    column = Column(np.zeros(len(cells), np.intp), [Observation(np.ones(len(tree[name].states)))], [0.0])
    renumbered = np.zeros(len(distinct), np.intp)
    for code, cell in enumerate(distinct):
        if is_empty(cell):
            continue
        try:
            observation, scale = read_observation(tree, name, rows.settle(cell) if isinstance(cell, str) else cell)
        except ModelError as error:
            message = f"finding on {name!r}: {error}" if isinstance(error, Mistake) else str(error)
            if str(cell).strip().casefold() in _PLACEHOLDERS:
                message += " Leave the cell empty if nothing was observed."
            for position in np.flatnonzero(codes == code).tolist():
                problems.setdefault(position, f"{rows.place(position)}: {message}")
        else:
            renumbered[code] = len(column.observations)
            column.observations.append(observation)
            column.scales.append(scale)
    return column._replace(codes=renumbered[codes])


def _distinct(cells: pd.Series) -> tuple[NDArray[np.intp], list[Any]]:
    """The position of each cell among the distinct ones, and those."""
    if cells.dtype != object or pd.api.types.infer_dtype(cells) in ("string", "boolean"):
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return codes, list(distinct)
    # True equals 1 in Python, but as a finding it means any failed state. A list of findings has no hash.
    seen: dict[tuple[type, str], tuple[int, Any]] = {}
    positions = [seen.setdefault((type(cell), repr(cell)), (len(seen), cell))[0] for cell in cells]
    return np.array(positions, np.intp), [cell for _, cell in seen.values()]
