"""A Jupyter widget in which to set findings, and see the tree and the ranking of suspects follow."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import bnfta
from bnfta.errors import BnftaError, ModelError
from bnfta.tree.content import beneath
from bnfta.tree.problems import show
from bnfta.views import markup
from bnfta.views.lettering import printable
from bnfta.views.trees import tree_canvas

if TYPE_CHECKING:
    from bnfta import Diagnosis, Model
    from bnfta.queries.findings import Findings

UNKNOWN = "not known"
_WHOLE_TREE = 60  # nodes; a larger tree shows the paths to its first suspects
_SUSPECTS, _ROWS = 4, 10


def explore(model: Model, evidence: Findings | None = None) -> Any:
    """A widget to set and withdraw findings. It starts from `evidence`, by default that the top event has occurred.

    Its attribute `diagnosis` is the `Diagnosis` on show, or None while the findings conflict.
    It needs ipywidgets.
    """
    try:
        import ipywidgets
    except ImportError:
        raise BnftaError("the explorer needs ipywidgets. Install it with: pip install ipywidgets") from None
    if not isinstance(model, bnfta.Model):
        raise ModelError(f"{show(model)} is not a Model. Make one with bnfta.compile.")
    return _Explorer(ipywidgets, model.diagnose(evidence)).widget


class _Explorer:
    def __init__(self, widgets: Any, start: Diagnosis) -> None:
        self.model, self.findings = start.model, dict(start.findings)
        tree = self.model._expanded
        names = dict.fromkeys([*self.findings, *self.model._listed])
        options = [(printable(f"{name}: {tree[name].label}" if tree[name].label else name), name) for name in names]
        self.node = widgets.Dropdown(options=options, description="Node")
        self.finding = widgets.ToggleButtons(style={"button_width": "auto"})
        self.clear = widgets.Button(description="Clear all findings")
        self.page = widgets.HTML()
        self.widget = widgets.VBox([widgets.HBox([self.node, self.finding, self.clear]), self.page])
        self._offering = False
        self._offer_findings()
        self._show(start)
        self.node.observe(self._offer_findings, "value")
        self.finding.observe(self._take_finding, "value")
        self.clear.on_click(self._clear)

    def _offer_findings(self, _: object = None) -> None:
        states = self.model._expanded[self.node.value].states
        current = self.findings.get(self.node.value, UNKNOWN)
        degraded = (states.labels or states.names)[1:] if len(states) > 2 else ()
        self._offering = True  # new buttons report a change, which is no finding
        self.finding.options = list(dict.fromkeys([UNKNOWN, "ok", "failed", *degraded, current]))
        self.finding.value = current
        self._offering = False

    def _take_finding(self, _: object) -> None:
        if not self._offering:
            self.findings[self.node.value] = self.finding.value
            self.findings = {name: finding for name, finding in self.findings.items() if finding != UNKNOWN}
            self._diagnose()

    def _clear(self, _: object) -> None:
        self.findings = {}
        self._offer_findings()
        self._diagnose()

    def _diagnose(self) -> None:
        try:
            self._show(self.model.diagnose(self.findings))
        except BnftaError as error:  # a widget's exception would reach only the log
            self.widget.diagnosis = None
            self.page.value = markup.block(markup.facts({"Findings": self.findings}), markup.element("p", error))

    def _show(self, diagnosis: Diagnosis) -> None:
        is_small = len(beneath(self.model._expanded, [self.model.top])) <= _WHOLE_TREE
        drawing = tree_canvas(diagnosis, suspects=None if is_small else _SUSPECTS).render()
        self.widget.diagnosis = diagnosis
        self.page.value = markup.block(
            markup.facts({"Findings": diagnosis.findings, "Their probability": diagnosis.evidence_probability}),
            markup.image(drawing, "The fault tree, coloured by the probability of failure given the findings"),
            markup.element("div", markup.table(diagnosis.ranking, _ROWS), class_="jp-RenderedHTMLCommon"),
        )
