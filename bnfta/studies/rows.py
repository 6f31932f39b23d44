"""The rows of a table in a file, by the element of the model that each one names."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from bnfta.errors import ModelError
from bnfta.formats.tables import Row, Table


def named_rows(table: Table, headings: Sequence[str], find: Callable[[str], object]) -> dict[str, Row]:
    """The names are in the column with one of the `headings`, else in the first. `find` refuses an unknown one."""
    column = table.find(*headings) or 0
    rows: dict[str, Row] = {}
    for row in table.rows:
        name, place = row.cells[column], table.place(row, column)
        if not name or name in rows:
            raise ModelError(f"{place}: each row needs the name of a {headings[0]}, and each {headings[0]} one row.")
        try:
            find(name)
        except ModelError as error:
            raise ModelError(f"{place}: {error}") from None
        rows[name] = row
    if not rows:
        raise ModelError(f"{table.source}: there is nothing beneath the header. Add a row for each {headings[0]}.")
    return rows
