"""Numbers as engineers read them."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def format_number(value: float, digits: int = 6) -> str:
    """`digits` significant digits, such as 0.0948148 or 1.01708e-4. A small number never shows as 0."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    if 1e-3 <= abs(value) < 10**digits - 1:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{int(exponent)}"


def rounded_outwards(lower: float, upper: float, digits: int = 6) -> tuple[float, float]:
    """Bounds that still hold when they are shown with `digits` significant digits."""
    down, up = (Context(prec=digits, rounding=way).create_decimal for way in (ROUND_FLOOR, ROUND_CEILING))
    return float(down(repr(float(lower)))), float(up(repr(float(upper))))
