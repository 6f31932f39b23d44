"""The DataFrame and Series in which results come.

pandas rounds to six decimals, so it shows 1.4e-6 as 0.000001. These subclasses show six significant digits, also
after `head` or `sort_values`, and differ in nothing else. They leave the options of pandas as they were, and give way
to a `display.float_format` that the user has set.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

from bnfta.numerals import format_number


class _LikeBase(type):
    def __instancecheck__(cls, instance: object) -> bool:
        # pandas.testing.assert_frame_equal(plain, result) demands that `plain` be of the result's class.
        return isinstance(instance, cls.__bases__[0])


class ResultSeries(pd.Series, metaclass=_LikeBase):  # type: ignore[type-arg]
    """A Series that shows small numbers in full."""

    @property
    def _constructor(self) -> type[ResultSeries]:
        return ResultSeries

    @property
    def _constructor_expanddim(self) -> type[ResultFrame]:
        return ResultFrame

    def __repr__(self) -> str:
        with _significant_digits():
            return super().__repr__()


class ResultFrame(pd.DataFrame, metaclass=_LikeBase):
    """A DataFrame that shows small numbers in full."""

    @property
    def _constructor(self) -> type[ResultFrame]:
        return ResultFrame

    _constructor_sliced = ResultSeries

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
