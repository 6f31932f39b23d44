"""The commands `validate` and `examples`, which compile nothing."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

import bnfta
from bnfta.cli.arguments import Commands, add_command, read_tree
from bnfta.cli.output import Output, aligned
from bnfta.tree.review import check_ready


def register(commands: Commands) -> None:
    add_command(commands, "validate", validate, "check a model, and list its mistakes and what deserves a look")
    add_command(commands, "examples", examples, "list the example models", model=False)


def validate(given: Namespace) -> Output:
    tree = read_tree(given)
    warnings = [*check_ready(tree, given.top, given.time), *tree.warnings()]
    values = {"model": tree.name or None, "valid": True, "events": len(tree.events), "gates": len(tree.gates)}
    output = Output(values, notes=[f"Warning: {warning}" for warning in warnings])
    return (
        output
        if given.format == "table" and not given.output
        else replace(output, values={**values, "warnings": warnings})
    )


def examples(given: Namespace) -> Output | None:
    trees = {name: bnfta.example(name) for name in bnfta.examples()}
    rows = [(name, len(tree.events), len(tree.gates), tree.name) for name, tree in trees.items()]
    header = ("example", "events", "gates", "description")
    if given.format == "table" and not given.output:
        print(aligned([header, *[list(map(str, row)) for row in rows]], [False, True, True, False]))
        return None
    import pandas as pd

    return Output(tables={"examples": pd.DataFrame(rows, columns=header).set_index("example")})
