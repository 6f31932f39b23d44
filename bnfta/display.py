"""The hook by which a result shows itself in Jupyter without its layer depending on the views."""

from importlib import import_module


class Displayed:
    """Base of the objects that `bnfta.views.notebook` renders. The views load on first display."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return str(import_module("bnfta.views.notebook").as_html(self))
