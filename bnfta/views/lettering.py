"""Users' text in pictures: made printable, measured, and wrapped to a width in points."""

from __future__ import annotations

import re
from functools import cache
from typing import Any
from unicodedata import combining, east_asian_width

from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

_FONT = "DejaVu Sans"  # it comes with matplotlib, so widths are the same everywhere
_EAST_ASIAN_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "PingFang SC",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
)
_BOLD_WIDENING = 1.14
_WORDS = re.compile(r"[^ _/-]*(?:[ _/-]+|$)")
ELLIPSIS = "…"


@cache
def font_families() -> list[str]:
    """Our font, then the installed ones that have the letters it lacks."""
    installed = {font.name for font in fontManager.ttflist}
    return [_FONT, *(name for name in _EAST_ASIAN_FONTS if name in installed), "sans-serif"]


def literal() -> dict[str, Any]:
    """The properties with which matplotlib shows a text as it is written, dollar signs and all."""
    return {"parse_math": False, "usetex": False, "fontfamily": font_families()}


def printable(text: object) -> str:
    """The text on one line, without control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


@cache
def _letter_width(letter: str) -> float:
    if combining(letter):
        return 0.0
    if east_asian_width(letter) in "WF":
        return 1.0
    font = FontProperties(family=_FONT, size=1, weight="normal", style="normal")
    between, bare = (text_to_path.get_text_width_height_descent(t, font, False)[0] for t in (f"|{letter}|", "||"))
    return float(between - bare)


def text_width(text: str, size: float, bold: bool = False) -> float:
    return sum(map(_letter_width, text)) * size * (_BOLD_WIDENING if bold else 1)


def shorten(text: object, width: float, size: float, bold: bool = False) -> str:
    """One line that fits. The middle goes, since like names differ at their ends."""
    line = printable(text)
    if text_width(line, size, bold) <= width:
        return line
    half = (width - text_width(ELLIPSIS, size, bold)) / 2
    return line[: _fitting(line, half, size, bold)] + ELLIPSIS + line[-_fitting(line[::-1], half, size, bold) :]


def wrap(text: object, width: float, size: float, most: int, bold: bool = False) -> list[str]:
    """At most `most` lines that fit, broken after spaces, underscores, hyphens and slashes where possible."""
    rest, lines = printable(text), list[str]()
    while rest and len(lines) < most - 1:
        end = _line_end(rest, _fitting(rest, width, size, bold))
        lines.append(rest[:end].rstrip())
        rest = rest[end:].lstrip()
    if text_width(rest, size, bold) > width and lines:
        room = width - text_width(ELLIPSIS, size, bold)
        return [*lines, ELLIPSIS + rest[-_fitting(rest[::-1], room, size, bold) :]]
    return [*lines, shorten(rest, width, size, bold)] if rest else lines


def _fitting(text: str, width: float, size: float, bold: bool) -> int:
    """How many letters from the start fit; one at least."""
    for count, letter in enumerate(text):
        width -= text_width(letter, size, bold)
        if width < -1e-9:
            return max(count, 1)
    return len(text)


def _line_end(text: str, fitting: int) -> int:
    ends = [word.end() for word in _WORDS.finditer(text[: fitting + 2]) if len(text[: word.end()].rstrip()) <= fitting]
    return max(ends, default=0) or fitting
