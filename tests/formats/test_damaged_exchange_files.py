"""However an Open-PSA or Galileo file is damaged, reading it gives a model or a ModelError."""

import random
import re
from functools import cache

import pytest
from openpsa_kit import TIME, define, events, group, model_text, ref, tag

import bnfta

OPENPSA = model_text(
    define("gate", "T", tag("label", "Top"), tag("or", tag("imply", ref("A"), ref("H")), ref("K.V", "gate"))),
    define("gate", "N", tag("cardinality", ref("B"), ref("C"), tag("constant", value="true"), min=1, max=2)),
    define("component", "K", define("gate", "V", tag("atleast", *map(ref, "XYN"), min=2)), role="private"),
    define("house-event", "H", tag("attributes", tag("attribute", name="k", value="v")), tag("constant", value="1")),
    define("parameter", "p", tag("lognormal-deviate", 1e-4, 3, 0.95), unit="hours-1"),
    events(
        A=tag("exponential", ref("p", "parameter"), TIME),
        B=tag("switch", tag("case", tag("lt", 1, 2), tag("periodic-test", 1e-3, 0.1, 720, 1, TIME)), 0.5),
        C=tag("histogram", 0, tag("bin", 0.1, 3), tag("bin", 0.3, 1)),
    ),
    group("alpha-factor", "XY", 0.1, (1, 0.9), (2, 0.1)),
)
GALILEO = """toplevel "T"; /* all */ "T" 2of3 "P" "S" "C"; "P" pand "A" "C"; "S" csp "A" "B";
"D" pdep=0.2 "C" "A"; "Q" seq "C" "E"; "A" lambda=0.5 dorm=0; "B" shape=2 rate=3 dorm=0;
"C" lambda=1 phases=2 cov=1; "E" prob=0.5; // end
// bnfta: {"element": "A", "name": "pump", "label": "x", "attributes": {"k": "v"}}
// bnfta: {"mission_time": 24}
"""
PIECES = [r"[\w.-]+", r"[0-9][\w.-]*", r'"[^"]*"', r"<(?P<tag>[\w-]+)[^>]*>.*?</(?P=tag)>|[^;]+;", r"\S"]
ROUNDS = 200
ODD = [
    "",
    "0",
    "-1",
    "1e999",
    "1e300",
    "1e-320",
    "9" * 30,
    "nan",
    "[]",
    "null",
    '"',
    "=",
    ";",
    "\0",
    "é",
    "&x;",
    "time",
]


@cache
def pieces(text, pattern):
    return [match.span(1) for match in re.finditer(rf"(?<![\w.-])(?=({pattern}))", text)]


def damage(text, generator):
    """Replace, drop or copy a word, a value or a whole element."""
    spans = pieces(text, generator.choice(PIECES))
    (start, end), other = generator.choice(spans), text[slice(*generator.choice(spans))]
    return text[:start] + generator.choice([other, other, text[start:end] + other, generator.choice(ODD)]) + text[end:]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("suffix", "text"), [("xml", OPENPSA), ("dft", GALILEO)], ids=["Open-PSA", "Galileo"])
def test_only_a_model_or_a_model_error(suffix, text, tmp_path):
    generator, path = random.Random(1), tmp_path / f"damaged.{suffix}"
    models = 0
    for _ in range(ROUNDS):
        path.write_text(damage(text, generator), encoding="utf-8")
        try:
            tree = bnfta.load(path)
        except bnfta.ModelError as error:
            assert path.name in str(error)  # noqa: PT017
        else:
            models += 1
            bnfta.save(tree, path)
            bnfta.load(path)
    assert 0 < models < ROUNDS / 2
