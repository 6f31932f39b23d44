"""The DataFrame in which results come.

pandas rounds to six decimals, so it shows 1.4e-6 as 0.000001. This subclass shows six significant digits, also after
`head` or `sort_values`, and differs in nothing else. It leaves the options of pandas as they were, and gives way to
a `display.float_format` that the user has set. A Series stays plain, because
`pandas.testing` tells a subclass of Series from a Series.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

from bnfta.numerals import format_number


class _AnyFrame(type):
    def __instancecheck__(cls, instance: object) -> bool:
        # pandas.testing.assert_frame_equal(plain, result) demands that `plain` be of the result's class.
        return isinstance(instance, pd.DataFrame)


class ResultFrame(pd.DataFrame, metaclass=_AnyFrame):
    """A DataFrame that shows small numbers in full."""

    @property
    def _constructor(self) -> type[ResultFrame]:
        return ResultFrame

    def __repr__(self) -> str:
        with _significant_digits():
            return super().__repr__()

    def _repr_html_(self) -> Any:
        with _significant_digits():
            return super()._repr_html_()  # type: ignore[misc]


def _significant_digits() -> Any:
    chosen = pd.get_option("display.float_format")
    # Without MathJax, a name with two dollar signs stays text in Jupyter.
    return pd.option_context("display.float_format", chosen or format_number, "display.html.use_mathjax", False)
