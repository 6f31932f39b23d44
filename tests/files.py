"""Files for the tests of readers."""

import openpyxl
import pytest

import bnfta


def write(folder, name, content, encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def workbook(folder, name="book.xlsx", **sheets):
    """A workbook as a script would make it. A pair is a value with its number format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                value, form = value if isinstance(value, tuple) else (value, "General")
                cell = sheet.cell(row, column, value)
                if form != "General":
                    cell.number_format = form
    book.save(folder / name)
    return folder / name


def refusal(*paths, **options):
    """The message with which loading fails."""
    with pytest.raises(bnfta.ModelError) as caught:
        bnfta.load(*paths, **options)
    return str(caught.value)
