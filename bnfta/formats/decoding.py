"""Bytes to text, in whichever encoding an editor or a spreadsheet program saved them."""

from __future__ import annotations

import codecs

from bnfta.errors import ModelError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(content: bytes, source: str) -> str:
    """The text of a file's content. `source` names the file in messages."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            break
    else:
        encoding = "utf-8"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        try:
            return content.decode("cp1252")
        except UnicodeDecodeError:
            raise ModelError(f"{source}: the encoding is unknown. Save the file as UTF-8.") from None
