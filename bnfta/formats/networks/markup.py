"""The two network formats that are XML: XMLBIF, and GeNIe's XDSL."""

from __future__ import annotations

from urllib.parse import quote

from lxml import etree

from bnfta.formats.identifiers import xml_text
from bnfta.formats.networks.nodes import NODE_SIZE, Network, Node


def write_xmlbif(network: Network) -> bytes:
    root = etree.Element("BIF", VERSION="0.3")
    body = _add(root, "NETWORK")
    _add(body, "NAME", network.identifier)
    for node in network.nodes:
        variable = _add(body, "VARIABLE", TYPE="nature")
        _add(variable, "NAME", node.identifier)
        for state in node.states:
            _add(variable, "OUTCOME", state)
        _add(variable, "PROPERTY", "position = ({}, {})".format(*node.position))
        if node.name != node.identifier:
            # Readers cut a property at each "=".
            _add(variable, "PROPERTY", "label = " + node.name.replace("=", quote("=")))
    for node in network.nodes:
        definition = _add(body, "DEFINITION")
        _add(definition, "FOR", node.identifier)
        for parent in node.parents:
            _add(definition, "GIVEN", parent.identifier)
        _add(definition, "TABLE", " ".join(node.row_texts()))
    return _file(root)


def write_xdsl(network: Network) -> bytes:
    root = etree.Element("smile", version="1.0", id=network.identifier, numsamples="10000")
    tables = _add(root, "nodes")
    drawing = _add(_add(root, "extensions"), "genie", version="1.0", app="bnfta", name=network.identifier)
    for node in network.nodes:
        table = _add(tables, "cpt", id=node.identifier)
        for state in node.states:
            _add(table, "state", id=state)
        if node.parents:
            _add(table, "parents", " ".join(parent.identifier for parent in node.parents))
        _add(table, "probabilities", " ".join(node.row_texts()))
        _draw(drawing, node)
    return _file(root)


def _draw(drawing: etree._Element, node: Node) -> None:
    (left, top), (width, height) = node.position, NODE_SIZE
    shape = _add(drawing, "node", id=node.identifier)
    _add(shape, "name", node.name)
    _add(shape, "interior", color="e5f6f7")
    _add(shape, "outline", color="000080")
    _add(shape, "font", color="000000", name="Arial", size="8")
    _add(shape, "position", f"{left} {top} {left + width} {top + height}")
    if node.label:
        _add(shape, "comment", node.label)


def _add(parent: etree._Element, tag: str, text: str = "", **attributes: str) -> etree._Element:
    element = etree.SubElement(parent, tag, attributes)
    element.text = xml_text(text) or None
    return element


def _file(root: etree._Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
