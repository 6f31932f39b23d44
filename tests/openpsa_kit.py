"""Shorthand for writing Open-PSA files, and for asking SCRAM about them."""

import shutil
import subprocess

import pytest
from lxml import etree

needs_scram = pytest.mark.skipif(shutil.which("scram") is None, reason="SCRAM is not installed")
TIME = "<system-mission-time/>"


def tag(word, *parts, **attributes):
    """An element. A number among the parts is a <float>."""
    keys = "".join(f' {key}="{value}"' for key, value in attributes.items())
    body = "".join(part if isinstance(part, str) else f'<float value="{part!r}"/>' for part in parts)
    return f"<{word}{keys}>{body}</{word}>"


def ref(name, kind="event", **attributes):
    return tag(kind, name=name, **attributes)


def define(kind, name, *parts, **attributes):
    return "\n" + tag(f"define-{kind}", *parts, name=name, **attributes)


def events(**expressions):
    return "".join(define("basic-event", name, expression) for name, expression in expressions.items())


def group(model, members, distribution, *factors, name="G"):
    """A factor is an expression, or a pair of level and expression."""
    listed = [tag("factor", f[1], level=f[0]) if isinstance(f, tuple) else tag("factor", f) for f in factors]
    names = tag("members", *(ref(member, "basic-event") for member in members))
    return define("CCF-group", name, names, tag("distribution", distribution), tag("factors", *listed), model=model)


def model_text(*definitions):
    """A file of one fault tree FT. Each definition starts a line, the first being line 2."""
    return tag("opsa-mef", tag("define-fault-tree", *definitions, name="FT"))


def model_file(folder, *definitions):
    path = folder / "model.xml"
    path.write_text(model_text(*definitions), encoding="utf-8")
    return path


def scram(path, *options):
    """The probability of each top event, to SCRAM's six digits. A file that SCRAM refuses fails the test."""
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", *options, str(path)]
    run = subprocess.run(command, capture_output=True, timeout=60, check=False)
    assert run.returncode == 0, run.stderr.decode()
    report = etree.fromstring(run.stdout)
    return {top.get("name"): float(top.get("probability")) for top in report.iter("sum-of-products")}
