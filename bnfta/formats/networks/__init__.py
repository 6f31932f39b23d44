"""A compiled network as a file for other Bayesian network tools.

pgmpy's own writers round small probabilities to 0 and break on ordinary names, so these are our own. They
only call the network's methods, and so do without importing pgmpy.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from bnfta.errors import ModelError, listing
from bnfta.formats.files import FileName, as_path, write_atomically
from bnfta.formats.networks.markup import write_xdsl, write_xmlbif
from bnfta.formats.networks.nodes import Network, describe_network
from bnfta.formats.networks.text import write_bif, write_net

NETWORK_FORMATS: dict[str, Callable[[Network], bytes]] = {
    ".bif": write_bif,
    ".xmlbif": write_xmlbif,
    ".bifxml": write_xmlbif,
    ".xdsl": write_xdsl,
    ".net": write_net,
}


def save_network(network: Any, path: FileName, title: str, labels: Mapping[str, str]) -> dict[str, str]:
    """Write a pgmpy network in the format that the suffix names, and return each node's identifier in the file."""
    path = as_path(path)
    write = NETWORK_FORMATS.get(path.suffix.lower())
    if write is None:
        raise ModelError(f"{path}: the suffix does not name a network format. Use one of {listing(NETWORK_FORMATS)}.")
    described = describe_network(network, title, labels)
    write_atomically(path, write(described))
    return {node.name: node.identifier for node in described.nodes}
